// SPDX-License-Identifier: GPL-2.0
/*
 * Two things differ from the paper. A client's blocks on each disk are counted
 * over all its starting places, in every mode, where the paper has formulas.
 * And it takes the disks as independent, though a client that reads much loads
 * neighbours together. That overstates the busiest by a tenth at small stripe
 * units, so here each disk depends on the one before it.
 */
#include <math.h>

#include "plan/busiest.h"

/* The disk that has failed, in degraded mode. */
#define FAILED 0

static u32 data_disks(const struct raid *raid)
{
	return raid->disks - (raid->mode == RAID_0 ? 0 : raid->disks / raid->parity_group);
}

/* Parity moves on by one disk of each group in each row. */
static u32 disk_of(const struct raid *raid, u64 block)
{
	u32 place = block % data_disks(raid), group = raid->parity_group, within;

	if (raid->mode == RAID_0)
		return place;
	within = place % (group - 1);
	return place / (group - 1) * group + within + (within >= block / data_disks(raid) % group);
}

/* Adds the reading of one more block to @counts. The failed disk's is the first of its row. */
static void read_block(const struct raid *raid, u64 block, u64 *rebuilt_row, u32 *counts)
{
	u64 row = block / data_disks(raid) + 1;
	u32 disk = disk_of(raid, block);

	if (raid->mode == RAID_5_DEGRADED && disk == FAILED) {
		for (u32 i = 1; i < raid->parity_group; i++)
			counts[i]++;
		*rebuilt_row = row;
	} else if (*rebuilt_row != row || disk >= raid->parity_group) {
		counts[disk]++;
	}
}

static struct distribution blocks_in_a_round(const struct sequence *sequence, u32 round_seconds,
					     u64 unit_bytes)
{
	u32 rounds = div_round_up(sequence->rounds, round_seconds);
	struct distribution blocks = {
		.count = div_round_up((u64)sequence_peak(sequence) * round_seconds, unit_bytes) + 1
	};
	u64 bytes = 0, before = 0;

	blocks.chance = allocate(blocks.count, sizeof(double));
	for (u32 i = 0; i < sequence->rounds; i++) {
		bytes += sequence->round_bytes[i];
		if ((i + 1) % round_seconds && i + 1 < sequence->rounds)
			continue;
		blocks.chance[div_round_up(bytes, unit_bytes) - before] += 1.0 / rounds;
		before = div_round_up(bytes, unit_bytes);
	}
	return blocks;
}

/* Kind k is disk k + 1, so the failed disk is none. */
static u32 disk_of_kind(const struct raid *raid, u32 kind)
{
	return (kind + 1) % raid->disks;
}

static void count_title(const struct busiest *model, const struct distribution *asked,
			struct distribution *blocks, double *covariance)
{
	const struct raid *raid = &model->raid;
	u32 starts = data_disks(raid) * (raid->mode == RAID_0 ? 1 : raid->parity_group);
	double mean_before[MAX_DISKS] = {};

	for (u32 kind = 0; kind < model->kinds; kind++) {
		blocks[kind].count = asked->count / data_disks(raid) + 3;
		blocks[kind].chance = allocate(blocks[kind].count, sizeof(double));
	}
	for (u64 start = 0; start < starts; start++) {
		u32 counts[MAX_DISKS] = {};
		u64 rebuilt_row = 0;

		for (u32 taken = 0; taken < asked->count;
		     read_block(raid, start + taken++, &rebuilt_row, counts)) {
			double chance = asked->chance[taken] / starts;

			for (u32 kind = 0; kind < model->kinds && chance; kind++) {
				u32 own = counts[disk_of_kind(raid, kind)];

				blocks[kind].chance[own] += chance;
				covariance[kind] += chance * own * counts[kind];
				mean_before[kind] += chance * counts[kind];
			}
		}
	}
	for (u32 kind = 0; kind < model->kinds; kind++)
		covariance[kind] -= mean_before[kind] * distribution_mean(&blocks[kind]);
}

void busiest_init(struct busiest *model, const struct raid *raid, const struct workload *workload,
		  u64 unit_bytes)
{
	/* In degraded mode each disk of the failed one's group is its own kind, as is the next. */
	u32 kinds = raid->mode == RAID_5_DEGRADED ? MIN(raid->parity_group + 1, raid->disks - 1) :
						    1;

	*model = (struct busiest){ *raid, unit_bytes, workload->count, kinds };
	model->blocks = allocate(model->titles, kinds * sizeof(*model->blocks));
	model->covariance = allocate(model->titles, kinds * sizeof(*model->covariance));
	for (size_t i = 0; i < model->titles; i++) {
		struct distribution asked = blocks_in_a_round(&workload->titles[i].sequence,
							      raid->round_seconds, unit_bytes);

		count_title(model, &asked, &model->blocks[i * kinds],
			    &model->covariance[i * kinds]);
		distribution_free(&asked);
	}
}

void busiest_free(struct busiest *model)
{
	for (u32 i = 0; i < model->titles * model->kinds; i++)
		distribution_free(&model->blocks[i]);
	free(model->blocks);
	free(model->covariance);
}

struct distribution busiest_blocks(const struct busiest *model, u32 clients)
{
	struct distribution totals[MAX_DISKS], largest;
	double correlation[MAX_DISKS] = {}, spread;

	for (u32 kind = 0; kind < model->kinds; kind++) {
		totals[kind] = distribution_of_nothing();
		for (u32 i = 0; i < model->titles; i++) {
			u32 watching = (clients + model->titles - 1 - i) / model->titles;

			distribution_add(&totals[kind], &model->blocks[i * model->kinds + kind],
					 watching);
			correlation[kind] += watching * model->covariance[i * model->kinds + kind];
		}
		spread = sqrt(distribution_variance(&totals[kind]) *
			      distribution_variance(&totals[kind - !!kind]));
		correlation[kind] = spread ? correlation[kind] / spread : 0;
	}
	largest = distribution_largest(totals, correlation, model->kinds,
				       model->raid.disks - (model->raid.mode == RAID_5_DEGRADED));
	for (u32 kind = 0; kind < model->kinds; kind++)
		distribution_free(&totals[kind]);
	return largest;
}

double busiest_sweep_s(const struct busiest *model, double blocks)
{
	return blocks * (profile_access_ns(model->raid.profile, 1 / (blocks + 1)) / NS_PER_S +
			 (double)model->unit_bytes / (double)model->raid.bytes_per_s);
}

double busiest_service_s(const struct busiest *model, u32 clients, double percentile)
{
	struct distribution blocks = busiest_blocks(model, clients);
	double seconds =
		busiest_sweep_s(model, percentile ?
					       distribution_quantile(&blocks, percentile / 100) :
					       distribution_mean(&blocks));

	distribution_free(&blocks);
	return seconds;
}
