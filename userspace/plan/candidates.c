// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/error.h"
#include "plan/candidates.h"
#include "sim/run.h"
#include "store/report.h"

#define OVERLOAD "1.5"
#define MOST_GROUP_ROUNDS 8
#define EQUAL_SIZES 4
#define MOST_CANDIDATES 16
#define MEMORY_BISECTIONS 6
#define TEXT(number) #number
#define TEXT_OF(macro) TEXT(macro)

struct candidate {
	struct striping striping;
	u64 stride_bytes;
	u32 partition_disks;
	struct offer offer;
	enum resource bottleneck;
};

/* The library is made afresh, since the size of its reads follows the pool. */
static int simulate(struct scenario *scenario, u32 pool_blocks, struct candidate *candidate)
{
	const struct capacity *capacity = &scenario->capacity;
	struct library library;
	struct outcome outcome;
	int err;

	scenario_set_pool(scenario, pool_blocks * BLOCK_BYTES);
	err = library_fill(&library, scenario) ?: run_scenario(scenario, &library, &outcome);
	library_free(&library);
	if (err)
		return -1;
	candidate->offer = (struct offer){
		floor(outcome.figures[FIGURE_ACTIVE_STREAMS]),
		(pool_blocks - (1 - outcome.figures[FIGURE_BUFFER_MAX]) * capacity->buffer_blocks) *
			BLOCK_BYTES,
		outcome.figures[FIGURE_DELAY_MEAN],
		capacity->nr_disks,
	};
	candidate->bottleneck = run_bottleneck(&outcome);
	return 0;
}

/* The least memory that still carries the viewers who are wanted. */
static int shrink_pool(const struct goal *goal, struct scenario *scenario,
		       struct candidate *candidate)
{
	u32 low = 0, high = (u32)(candidate->offer.memory_bytes / BLOCK_BYTES);

	for (int i = 0; i < MEMORY_BISECTIONS && high - low > 1; i++) {
		struct candidate smaller = *candidate;
		u32 middle = low + (high - low) / 2;

		if (simulate(scenario, middle, &smaller))
			return -1;
		if (smaller.offer.viewers >= goal->viewers)
			*candidate = smaller;
		*(smaller.offer.viewers >= goal->viewers ? &high : &low) = middle;
	}
	return 0;
}

static int try_scenario(const struct goal *goal, struct scenario *scenario,
			struct candidate *candidate)
{
	int err = simulate(scenario,
			   (u32)MIN(goal->memory_bytes / BLOCK_BYTES ?: INFINITY, INT32_MAX),
			   candidate);

	if (!err && goal->viewers && candidate->offer.viewers > goal->viewers &&
	    (goal->aim == AIM_MEMORY || goal->aim == AIM_COST))
		err = shrink_pool(goal, scenario, candidate);
	return err;
}

/* Large enough that no peak is read ahead. */
static u64 stride_for(const struct scenario *base, struct striping striping)
{
	u64 stride = base->geometry.stride_blocks * BLOCK_BYTES, request = 0;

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
	settings[SETTING_LOAD] = OVERLOAD;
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
		all[i].stride_bytes = stride_for(base, all[i].striping);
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

		report_text(report, "striping", striping_text(all[i].striping).text);
		report_number(report, "stride_bytes", all[i].stride_bytes);
		report_number(report, "partition_disks", all[i].partition_disks);
		report_text(report, "bottleneck", resource_names[all[i].bottleneck]);
		json_array_append_new(reports, report);
	}
	return reports;
}
