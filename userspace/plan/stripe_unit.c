// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "plan/stripe_unit.h"

#define UNITS_PER_DOUBLING 4
#define MOST_UNIT_BYTES (16 * MIB)
#define MOST_CLIENTS 100000
/* The model's work grows with the square of a round's blocks, and so many never suit. */
#define MOST_BLOCKS_PER_ROUND 512
#define ENVELOPE_LOADS 5

void unit_search_init(struct unit_search *search, const struct raid *raid,
		      const struct workload *workload, double percentile)
{
	u64 peak = 0, step = BLOCK_BYTES;

	for (u32 i = 0; i < workload->count; i++)
		peak = MAX(peak,
			   (u64)sequence_peak(&workload->titles[i].sequence) * raid->round_seconds);
	search->count = 0;
	search->percentile = percentile;
	for (u64 unit = BLOCK_BYTES; unit <= MOST_UNIT_BYTES; unit += step) {
		if (peak / unit <= MOST_BLOCKS_PER_ROUND || unit == MOST_UNIT_BYTES)
			busiest_init(&search->models[search->count++], raid, workload, unit);
		if (unit == step * 2 * UNITS_PER_DOUBLING)
			step *= 2;
	}
}

void unit_search_free(struct unit_search *search)
{
	for (u32 i = 0; i < search->count; i++)
		busiest_free(&search->models[i]);
}

struct unit_choice unit_best(const struct unit_search *search, u32 clients)
{
	struct unit_choice best = { search->models, INFINITY, clients };

	for (u32 i = 0; i < search->count; i++) {
		double seconds = busiest_service_s(&search->models[i], clients, search->percentile);

		if (seconds < best.service_s)
			best = (struct unit_choice){ &search->models[i], seconds, clients };
	}
	return best;
}

/* The largest number from @low on that @fits, given that none fits above one that does not. */
static u32 largest_fitting(u32 low, bool (*fits)(const void *context, u32 number),
			   const void *context)
{
	u32 step = 1;

	for (; low + step <= MOST_CLIENTS && fits(context, low + step); step *= 2)
		low += step;
	while (step /= 2)
		low += low + step <= MOST_CLIENTS && fits(context, low + step) ? step : 0;
	return low;
}

struct trial {
	const struct busiest *model;
	double percentile;
};

static bool fits_round(const void *context, u32 clients)
{
	const struct trial *trial = context;

	return busiest_service_s(trial->model, clients, trial->percentile) <=
	       trial->model->raid.round_seconds;
}

struct unit_choice unit_for_most_clients(const struct unit_search *search)
{
	u32 most = 0;

	for (u32 i = 0; i < search->count; i++)
		most = largest_fitting(most, fits_round,
				       &(struct trial){ &search->models[i], search->percentile });
	return unit_best(search, most);
}

struct envelope unit_envelope(const struct unit_search *search, u32 least_clients, u32 most_clients,
			      double percent)
{
	double excess[MAX_UNITS] = {}, least = INFINITY;
	struct envelope envelope = {};

	for (u32 load = 0; load < ENVELOPE_LOADS; load++) {
		u32 clients = least_clients +
			      (most_clients - least_clients) * load / (ENVELOPE_LOADS - 1);
		double best = unit_best(search, clients).service_s;

		for (u32 i = 0; i < search->count && best; i++)
			excess[i] =
				MAX(excess[i], 100 * (busiest_service_s(&search->models[i], clients,
									search->percentile) /
							      best -
						      1));
	}
	for (u32 i = 0; i < search->count; i++)
		least = MIN(least, excess[i]);
	envelope.percent = percent + ceil(fdim(least, percent));
	for (u32 i = 0; i < search->count; i++) {
		if (excess[i] > envelope.percent)
			continue;
		envelope.least_bytes = envelope.least_bytes ?: search->models[i].unit_bytes;
		envelope.most_bytes = search->models[i].unit_bytes;
	}
	return envelope;
}

struct partitions {
	u32 count, clients_each;
};

/* Each client picks a partition at random. The busiest must hold its mean. */
static bool fits_partitions(const void *context, u32 clients)
{
	const struct partitions *partitions = context;
	double chance = 1.0 / partitions->count, mean;
	struct distribution one = distribution_of_nothing(), busiest;

	distribution_add(&one, &(struct distribution){ (double[]){ 1 - chance, chance }, 0, 2 },
			 clients);
	busiest = distribution_largest(&one, &(double){ 0 }, 1, partitions->count);
	mean = distribution_mean(&busiest);
	distribution_free(&one);
	distribution_free(&busiest);
	return mean <= partitions->clients_each;
}

struct partition_choice unit_best_partition(const struct raid *raid,
					    const struct workload *workload, double percentile)
{
	struct partition_choice best = { raid->disks };
	struct raid part = *raid;

	part.mode = RAID_0;
	for (; part.disks; part.disks--) {
		struct unit_search search;
		struct unit_choice choice;

		if (raid->disks % part.disks)
			continue;
		unit_search_init(&search, &part, workload, percentile);
		choice = unit_for_most_clients(&search);
		choice.clients = largest_fitting(choice.clients, fits_partitions,
						 &(struct partitions){ raid->disks / part.disks,
								       choice.clients });
		if (choice.clients > best.clients)
			best = (struct partition_choice){ part.disks, choice.clients,
							  choice.model->unit_bytes };
		unit_search_free(&search);
	}
	return best;
}
