// SPDX-License-Identifier: GPL-2.0
/* The busiest-disk model against Monte Carlo, and the trends that its paper lists. */
#include <glob.h>
#include <math.h>

#include "plan/stripe_unit.h"
#include "titles.h"

#define DISKS 16
#define GROUP 8
#define CLIENTS 60
#define TRIALS 3000

static struct profile cheetah;

/* Its own layout: each row is written out, with its parity disks left out. */
static u32 disk_holding(const struct raid *raid, u64 block, u64 *row)
{
	u32 disks[DISKS], width = raid->mode == RAID_0 ? DISKS : DISKS - DISKS / GROUP, count = 0;

	*row = block / width;
	for (u32 disk = 0; disk < DISKS; disk++)
		if (raid->mode == RAID_0 || disk % GROUP != *row % GROUP)
			disks[count++] = disk;
	return disks[block % width];
}

/* A client at a random round of its title, which starts at a random block. */
static void add_client(const struct raid *raid, const u64 *ends, u32 rounds, u64 unit, u32 *load)
{
	u32 round = random_below(rounds),
	    shift = random_below(DISKS * (DISKS - DISKS / GROUP) * GROUP);
	u64 first = shift + div_round_up(ends[round], unit),
	    end = shift + div_round_up(ends[round + 1], unit), row, last_row = 0;
	u32 wanted = 0;

	for (u64 block = first; block <= end; block++) {
		u32 disk = disk_holding(raid, block, &row);

		for (u32 i = 0; i < DISKS && (row != last_row || block == end); i++)
			load[i] += wanted >> i & 1;
		wanted = row == last_row ? wanted : 0;
		wanted |= raid->mode == RAID_5_DEGRADED && !disk ? (1 << GROUP) - 2 : 1 << disk;
		last_row = row;
	}
}

/* The larger error of the mean and the 95th percentile. */
static double error_of(const struct raid *raid, const struct workload *workload, u64 *const *ends,
		       u64 unit)
{
	static double busiest[TRIALS];
	const size_t percentile = TRIALS * 95 / 100;
	struct busiest model;
	double mean = 0, error;

	if (!workload->count)
		return INFINITY;
	busiest_init(&model, raid, workload, unit);
	for (u32 trial = 0; trial < TRIALS; trial++) {
		u32 load[DISKS] = {};

		for (u32 i = 0; i < CLIENTS; i++)
			add_client(raid, ends[i % workload->count],
				   workload->titles[i % workload->count].sequence.rounds, unit,
				   load);
		busiest[trial] = 0;
		for (u32 disk = 0; disk < DISKS; disk++)
			busiest[trial] = MAX(busiest[trial], load[disk]);
		mean += busiest_sweep_s(&model, (u32)busiest[trial]) / TRIALS;
	}
	sort_numbers(busiest, TRIALS);
	error = MAX(fabs(busiest_service_s(&model, CLIENTS, 0) / mean - 1),
		    fabs(busiest_service_s(&model, CLIENTS, 95) /
				 busiest_sweep_s(&model, (u32)busiest[percentile]) -
			 1));
	busiest_free(&model);
	return error;
}

static void agrees_with_monte_carlo(struct workload *workload)
{
	u64 **ends = allocate(workload->count, sizeof(*ends));

	srandom(1);
	for (u32 i = 0; i < workload->count; i++) {
		const struct sequence *sequence = &workload->titles[i].sequence;

		ends[i] = allocate(sequence->rounds + 1, sizeof(u64));
		for (u32 round = 0; round < sequence->rounds; round++)
			ends[i][round + 1] = ends[i][round] + sequence->round_bytes[round];
	}
	for (u32 mode = RAID_0; mode <= RAID_5_DEGRADED; mode++) {
		const struct raid raid = { mode, DISKS,	   GROUP,
					   1,	 &cheetah, profile_mean_rate(&cheetah) };
		double worst = 0;

		for (u64 unit = 32 * KIB; unit <= 512 * KIB; unit *= 2)
			worst = fmax(worst, error_of(&raid, workload, ends, unit));
		printf("# mode %u: within %.1f%%\n", mode, 100 * worst);
		assert_true(worst < 0.05);
	}
	for (u32 i = 0; i < workload->count; i++)
		free(ends[i]);
	free(ends);
	workload_free(workload);
}

static void the_model_is_within_five_percent_on_the_clips(void **state)
{
	struct workload workload = {};

	workload_add_clips(&workload, "mixed", CLIP_SECONDS, 1);
	agrees_with_monte_carlo(&workload);
}

static void the_model_is_within_five_percent_on_real_traces(void **state)
{
	struct workload workload = {};
	glob_t traces;

	if (glob("build/fixtures/traces/*.txt", 0, NULL, &traces))
		skip();
	for (size_t i = 0; i < traces.gl_pathc; i++)
		assert_int_equal(workload_add_file(&workload, traces.gl_pathv[i],
						   &(struct trace_format){}),
				 0);
	agrees_with_monte_carlo(&workload);
	globfree(&traces);
}

static u64 best_unit(struct raid raid, u32 clients, double percentile, u32 rate_factor)
{
	struct workload workload = {};
	struct unit_search search;
	u64 unit;

	workload_add_clips(&workload, "science-fiction", CLIP_SECONDS, 1);
	for (u32 i = 0; i < CLIP_SECONDS; i++)
		workload.titles->sequence.round_bytes[i] *= rate_factor;
	unit_search_init(&search, &raid, &workload, percentile);
	unit = unit_best(&search, clients).model->unit_bytes;
	unit_search_free(&search);
	workload_free(&workload);
	return unit;
}

static void the_best_unit_moves_as_the_papers_table_2_says(void **state)
{
	const struct raid base = { RAID_0, DISKS, 4, 1, &cheetah, 11300000 };
	struct raid more_disks = base, longer = base, outer = base, small_group = base,
		    large_group = base;
	u64 unit = best_unit(base, CLIENTS, 95, 1);

	more_disks.disks = 64;
	longer.round_seconds = 4;
	outer.bytes_per_s = 16800000;
	small_group.mode = RAID_5_DEGRADED;
	large_group.mode = RAID_5_DEGRADED;
	large_group.parity_group = DISKS;
	assert_true(best_unit(base, 4 * CLIENTS, 95, 1) > unit);
	assert_true(best_unit(base, CLIENTS, 95, 4) > unit);
	assert_true(best_unit(base, CLIENTS, 99.9, 1) < best_unit(base, CLIENTS, 50, 1));
	assert_true(best_unit(more_disks, CLIENTS, 95, 1) < unit);
	assert_true(best_unit(longer, CLIENTS, 95, 1) > unit);
	assert_true(best_unit(outer, CLIENTS, 95, 1) > unit);
	assert_true(best_unit(large_group, CLIENTS, 95, 1) >
		    best_unit(small_group, CLIENTS, 95, 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_model_is_within_five_percent_on_the_clips),
		cmocka_unit_test(the_model_is_within_five_percent_on_real_traces),
		cmocka_unit_test(the_best_unit_moves_as_the_papers_table_2_says),
	};

	profile_from_model(&cheetah, "cheetah", 0);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
