// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "admission/footprint.h"
#include "base/error.h"
#include "plan/candidates.h"
#include "sim/run.h"
#include "store/report.h"

#define MOST_GROUP_ROUNDS 8
#define EQUAL_SIZES 4
#define MOST_CANDIDATES 16
/* A search for a pool ends within this part of it. */
#define POOL_PRECISION 32
#define MOST_POOL_MIB (INT32_MAX * BLOCK_BYTES / MIB)
#define TEXT(number) #number
#define TEXT_OF(macro) TEXT(macro)

struct candidate {
	struct striping striping;
	u64 stride_bytes;
	u32 partition_disks;
	u32 pool_mib, used_mib;
	struct offer offer; /* whose memory is all that serving takes */
	enum resource bottleneck;
};

static double total_memory(const struct scenario *scenario, const struct library *library,
			   double viewers)
{
	double viewer_bytes = 0;

	for (u32 i = 0; i < library->count; i++)
		viewer_bytes += (double)footprint_viewer_bytes(&library->titles[i].cut,
							       &library->titles[i].demand) /
				library->count;
	return (double)footprint_idle_bytes(&scenario->costing, scenario->geometry.stride_blocks) +
	       viewers * viewer_bytes;
}

/* The library is made afresh, since the size of its reads follows the pool. */
static int simulate(struct scenario *scenario, u32 pool_mib, struct candidate *candidate)
{
	const struct capacity *capacity = &scenario->capacity;
	struct library library;
	struct outcome outcome;
	int err;

	scenario_set_pool(scenario, pool_mib * MIB);
	err = library_fill(&library, scenario) ?: run_scenario(scenario, &library, &outcome);
	if (!err) {
		double viewers = floor(outcome.figures[FIGURE_ACTIVE_STREAMS]);
		double unused_blocks =
			(1 - outcome.figures[FIGURE_BUFFER_MAX]) * capacity->buffer_blocks;

		candidate->offer =
			(struct offer){ viewers, total_memory(scenario, &library, viewers),
					outcome.figures[FIGURE_DELAY_MEAN], capacity->nr_disks };
		candidate->pool_mib = pool_mib;
		candidate->used_mib = (u32)ceil(pool_mib - unused_blocks * BLOCK_BYTES / MIB);
		candidate->bottleneck = run_bottleneck(&outcome);
	}
	library_free(&library);
	return err;
}

static bool has_enough_viewers(const struct goal *goal, const struct offer *offer)
{
	return offer->viewers >= goal->viewers;
}

/*
 * Searches the pools below that of @above, for where @is_above stops being true. It leaves the
 * nearest that it has tried on each side, and @below alone if it has found none there.
 */
static int bisect_pool(const struct goal *goal, struct scenario *scenario,
		       bool (*is_above)(const struct goal *goal, const struct offer *offer),
		       struct candidate *below, struct candidate *above)
{
	u32 low = 0;

	while (above->pool_mib - low > MAX(above->pool_mib / POOL_PRECISION, 1)) {
		struct candidate middle = *above;

		if (simulate(scenario, low + (above->pool_mib - low) / 2, &middle))
			return -1;
		if (is_above(goal, &middle.offer)) {
			*above = middle;
		} else {
			*below = middle;
			low = middle.pool_mib;
		}
	}
	return 0;
}

/* Each offer is that of a run with the very pool that is advised. */
static int try_scenario(const struct goal *goal, struct scenario *scenario,
			struct candidate *candidate)
{
	struct candidate other;

	if (simulate(scenario, (u32)MIN(goal->memory_bytes / MIB ?: INFINITY, MOST_POOL_MIB),
		     candidate) ||
	    (candidate->used_mib < candidate->pool_mib &&
	     simulate(scenario, MAX(candidate->used_mib, 1), candidate)))
		return -1;
	other = *candidate;
	if (goal_lacks_memory(goal, &candidate->offer) &&
	    bisect_pool(goal, scenario, goal_lacks_memory, candidate, &other))
		return -1;
	if (goal_lacks_memory(goal, &candidate->offer))
		*candidate = other;
	if (goal->viewers && candidate->offer.viewers > goal->viewers &&
	    (goal->aim == AIM_MEMORY || goal->aim == AIM_COST))
		return bisect_pool(goal, scenario, has_enough_viewers, &other, candidate);
	return 0;
}

/* Large enough that no peak is read ahead. The daemon pins several strides, so where memory counts it is no larger. */
static u64 stride_for(const struct scenario *base, const struct goal *goal,
		      struct striping striping)
{
	bool thrifty = goal->memory_bytes || goal->aim == AIM_MEMORY || goal->aim == AIM_COST;
	u64 stride = base->geometry.stride_blocks * BLOCK_BYTES, request = 0;

	if (thrifty && striping.kind == STRIPING_EQUAL)
		stride = MAX(striping.grain * BLOCK_BYTES, MIB);
	for (u32 i = 0; i < base->workload.count; i++)
		request = MAX(request, sequence_peak(&base->workload.titles[i].sequence));
	if (striping.kind == STRIPING_GROUP)
		request *= striping.grain;
	else if (striping.kind == STRIPING_FIXED)
		request = striping.grain * BLOCK_BYTES;
	while (stride < request && stride < MAX_STRIDE_BYTES)
		stride *= 2;
	return stride;
}

static int try_one(const struct candidates *candidates, struct candidate *candidate)
{
	struct striping_text striping = striping_text(candidate->striping);
	char *stride = format_string("%" PRIu64, candidate->stride_bytes);
	char *partition = format_string("%u", candidate->partition_disks);
	const char *settings[SETTINGS];
	struct scenario *scenario;
	int err;

	memcpy(settings, candidates->settings, sizeof(settings));
	settings[SETTING_STRIPING] = striping.text;
	settings[SETTING_STRIDE] = stride;
	settings[SETTING_PARTITION] = candidate->partition_disks ? partition : NULL;
	settings[SETTING_TITLES] = candidate->partition_disks ? TEXT_OF(MAX_DISKS) : NULL;
	settings[SETTING_LOOKAHEAD] = TEXT_OF(DEFAULT_LOOKAHEAD_ROUNDS);
	settings[SETTING_RUNS] = "1";
	/* The samples stand for a library that is too large to share. */
	settings[SETTING_SHARING] = "off";
	scenario = scenario_vary(candidates->base, settings);
	err = scenario ? try_scenario(candidates->goal, scenario, candidate) : -1;
	if (scenario)
		scenario_free(scenario);
	free(stride);
	free(partition);
	return err;
}

static u32 list(const struct candidates *candidates, struct candidate *all)
{
	const struct scenario *base = candidates->base;
	u32 count = 0, disks = base->geometry.nr_disks;
	bool alike = true;

	for (u32 i = 1; i < disks; i++)
		alike = alike &&
			!memcmp(&base->profiles[i], base->profiles, sizeof(*base->profiles));
	for (u32 i = 0; i < EQUAL_SIZES && base->geometry.stride_blocks >> i; i++)
		all[count++].striping =
			(struct striping){ STRIPING_EQUAL, base->geometry.stride_blocks >> i };
	all[count++].striping.kind = alike ? STRIPING_SMOOTHED : STRIPING_MERGING;
	all[count++].striping.kind = STRIPING_VARIABLE;
	for (u32 rounds = 2; rounds <= MOST_GROUP_ROUNDS; rounds *= 2)
		all[count++].striping = (struct striping){ STRIPING_GROUP, rounds };
	all[count++].striping =
		(struct striping){ STRIPING_FIXED, candidates->unit_bytes / BLOCK_BYTES };
	/* On disks that are alike, auto is the first of all these. */
	if (!alike) {
		all[count++].striping.kind = STRIPING_AUTO;
		all[count++].striping.kind = STRIPING_GROUPING;
		all[count++].striping.kind = STRIPING_STAGGERED;
	}
	if (alike && candidates->partition_disks < disks)
		all[count++] = (struct candidate){ all[0].striping,
						   .partition_disks = candidates->partition_disks };
	for (u32 i = 0; i < count; i++)
		all[i].stride_bytes = stride_for(base, candidates->goal, all[i].striping);
	return count;
}

static int best_first(const void *a, const void *b, void *goal)
{
	const struct offer *first = &((const struct candidate *)a)->offer,
			   *second = &((const struct candidate *)b)->offer;

	return goal_prefers(goal, second, first) - goal_prefers(goal, first, second);
}

json_t *candidates_try(const struct candidates *candidates)
{
	struct candidate all[MOST_CANDIDATES] = {};
	u32 listed = list(candidates, all), count = 0;
	json_t *reports;

	for (u32 i = 0; i < listed; i++)
		if (!try_one(candidates, &all[i]))
			all[count++] = all[i];
	if (!count)
		return NULL;
	qsort_r(all, count, sizeof(*all), best_first, (void *)candidates->goal);
	reports = json_array();
	for (u32 i = 0; i < count; i++) {
		json_t *report = goal_report(candidates->goal, &all[i].offer);

		report_number(report, "memory_bytes", all[i].pool_mib * MIB);
		report_number(report, "total_memory_bytes", (u64)all[i].offer.memory_bytes);
		report_text(report, "striping", striping_text(all[i].striping).text);
		report_number(report, "stride_bytes", all[i].stride_bytes);
		report_number(report, "partition_disks", all[i].partition_disks);
		report_text(report, "bottleneck", resource_names[all[i].bottleneck]);
		json_array_append_new(reports, report);
	}
	return reports;
}
