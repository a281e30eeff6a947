// SPDX-License-Identifier: GPL-2.0
/* Every logical disk serves the same number of clients, with one block each in a period. */
#include <math.h>

#include "plan/unlike.h"
#include "store/report.h"

#define SHARE_STEPS 10
#define MOST_SLOWEST_SHARES 10

enum technique { GROUPING, STAGGERED, MERGING };

struct configuration {
	struct offer offer;
	u32 logical_disks, clients_each;
	double block_bytes, period_s, client_memory_bytes;
	double parts
		[MAX_DISKS]; /* fastest first: each fragment's bytes, or each disk's logical disks */
};

static const struct profile *profile_of(const struct unlike *unlike, u32 disk)
{
	return &unlike->mix->profiles[disk];
}

static double rate_of(const struct unlike *unlike, u32 disk)
{
	return (double)profile_mean_rate(profile_of(unlike, disk));
}

/* The worst sweep has its requests evenly spread. */
static double access_s(const struct unlike *unlike, u32 disk, double requests)
{
	return profile_access_ns(profile_of(unlike, disk), 1 / requests) / NS_PER_S;
}

/* Fragments that take each disk of a group equally long. */
static bool size_fragments(const struct unlike *unlike, struct configuration *config)
{
	const struct mix *mix = unlike->mix;
	double spare = -unlike->client_bytes_per_s * config->clients_each, lost = 0, service_s;

	for (u32 rank = 0; rank < mix->group_disks; rank++) {
		u32 disk = mix_member(mix, 0, rank);

		spare += rate_of(unlike, disk);
		lost += rate_of(unlike, disk) * access_s(unlike, disk, config->clients_each);
	}
	if (spare <= 0)
		return false;
	service_s = lost / spare;
	config->logical_disks = mix->nr_groups;
	config->period_s = service_s * config->clients_each;
	for (u32 rank = 0; rank < mix->group_disks; rank++) {
		u32 disk = mix_member(mix, 0, rank);

		config->parts[rank] = rate_of(unlike, disk) *
				      fdim(service_s, access_s(unlike, disk, config->clients_each));
	}
	return true;
}

/* Playback is one sub-period behind the reads. At its start, it has two whole fragments. */
static double staggered_peak(const struct configuration *config, u32 fragments)
{
	double consumed = config->block_bytes / fragments, held = 2 * consumed;
	double peak = config->parts[0] + config->parts[1];

	for (u32 i = 0; i < fragments; i++) {
		held += config->parts[i] - consumed;
		peak = MAX(peak, held);
	}
	return peak;
}

/* A part of a logical disk costs a whole seek. */
static double shares_in(const struct unlike *unlike, u32 disk, const struct configuration *config)
{
	double turn_s = config->period_s / config->clients_each;

	for (u32 whole = 1;; whole++) {
		double shares = (turn_s - whole * access_s(unlike, disk,
							   (double)whole * config->clients_each)) *
				rate_of(unlike, disk) /
				(config->period_s * unlike->client_bytes_per_s);

		if (shares < whole)
			return MAX(shares, whole - 1);
	}
}

static bool size_shares(const struct unlike *unlike, double slowest_shares,
			struct configuration *config)
{
	const struct mix *mix = unlike->mix;
	u32 slowest = mix->order[mix->disks.count - 1];
	double seeks = ceil(slowest_shares) * config->clients_each, total = 0;
	double spare = 1 - slowest_shares * config->clients_each * unlike->client_bytes_per_s /
				   rate_of(unlike, slowest);

	if (spare <= 0)
		return false;
	config->period_s = seeks * access_s(unlike, slowest, seeks) / spare;
	for (u32 i = 0; i < mix->disks.count; i++) {
		config->parts[i] = shares_in(unlike, mix->order[i], config);
		total += config->parts[i];
	}
	/* The paper prints a ceiling here, and its tables take the floor. */
	config->logical_disks = (u32)(total + 1e-6);
	return true;
}

/* Tries each number of clients that the disks can carry. */
static void search(const struct unlike *unlike, enum technique technique, double slowest_shares,
		   struct configuration *best)
{
	struct configuration config = { .clients_each = 1 };

	for (; technique == MERGING ? size_shares(unlike, slowest_shares, &config) :
				      size_fragments(unlike, &config);
	     config.clients_each++) {
		double viewers = (double)config.logical_disks * config.clients_each;

		config.block_bytes = config.period_s * unlike->client_bytes_per_s;
		config.client_memory_bytes =
			technique == STAGGERED ? staggered_peak(&config, unlike->mix->group_disks) :
						 2 * config.block_bytes;
		config.offer = (struct offer){ viewers, viewers * config.client_memory_bytes,
					       config.logical_disks * config.period_s,
					       unlike->mix->disks.count };
		if (goal_prefers(unlike->goal, &config.offer, &best->offer))
			*best = config;
	}
}

static json_t *report(const struct unlike *unlike, enum technique technique)
{
	const struct mix *mix = unlike->mix;
	bool tries_shares = technique == MERGING && !unlike->slowest_shares;
	struct configuration best = {};
	json_t *result, *parts;

	search(unlike, technique, unlike->slowest_shares ?: 1, &best);
	for (int step = SHARE_STEPS + 1; tries_shares && step <= MOST_SLOWEST_SHARES * SHARE_STEPS;
	     step++)
		search(unlike, technique, (double)step / SHARE_STEPS, &best);
	if (!best.logical_disks)
		return json_null();
	result = goal_report(unlike->goal, &best.offer);
	parts = json_array();
	report_number(result, "logical_disks", best.logical_disks);
	report_number(result, "block_bytes", (u64)best.block_bytes);
	report_real(result, "period_s", best.period_s);
	report_number(result, "viewer_memory_bytes", (u64)best.client_memory_bytes);
	for (u32 i = 0; i < (technique == MERGING ? mix->disks.count : mix->group_disks); i++)
		json_array_append_new(parts, json_real(best.parts[i]));
	json_object_set_new(result, technique == MERGING ? "shares" : "fragment_bytes", parts);
	return result;
}

json_t *unlike_report(const struct unlike *unlike)
{
	return json_pack("{so so so}", "grouping", report(unlike, GROUPING), "staggered",
			 report(unlike, STAGGERED), "merging", report(unlike, MERGING));
}
