// SPDX-License-Identifier: GPL-2.0
/* The stand-ins for the papers' clips. */
#include <math.h>

#include "sim/workload.h"
#include "unit.h"

static void each_has_its_published_mean_maximum_and_variation(void **state)
{
	static const double published[][3] = {
		{ 624935, 1201221, 0.383 }, { 624728, 1201221, 0.366 }, { 624194, 1201221, 0.245 },
		{ 624729, 1201221, 0.234 }, { 624658, 1201221, 0.201 }, { 625062, 625786, 0.028 },
	};
	struct workload workload = {};

	for (u32 seed = 1; seed <= 3; seed++)
		assert_int_equal(workload_add_clips(&workload, "mixed", CLIP_SECONDS, seed), 0);
	assert_int_equal(workload.count, 3 * ARRAY_SIZE(published));
	for (u32 i = 0; i < workload.count; i++) {
		const struct sequence *clip = &workload.titles[i].sequence;
		const double *theirs = published[i % ARRAY_SIZE(published)];
		double mean = (double)sequence_bytes(clip) / CLIP_SECONDS, squares = 0;

		for (u32 round = 0; round < CLIP_SECONDS; round++)
			squares += pow(clip->round_bytes[round] - mean, 2);
		assert_true(fabs(mean - theirs[0]) < 5);
		assert_true(sequence_peak(clip) <= theirs[1]);
		assert_true(fabs(sqrt(squares / CLIP_SECONDS) / mean - theirs[2]) < 0.003);
	}
	workload_free(&workload);
}

static void the_documentary_is_constant_but_for_its_ends(void **state)
{
	struct workload workload = {};
	const u32 *bytes;

	assert_int_equal(workload_add_clips(&workload, "documentary", CLIP_SECONDS, 1), 0);
	bytes = workload.titles->sequence.round_bytes;
	assert_in_range(bytes[0], 99000, 101000);
	assert_int_equal(bytes[CLIP_SECONDS - 1], bytes[0]);
	for (u32 i = 1; i < CLIP_SECONDS - 1; i++)
		assert_in_range(bytes[i], 625645, 625646);
	workload_free(&workload);
}

static void seconds_are_spread_over_rounds_with_no_byte_lost(void **state)
{
	struct sequence sequence = { duplicate((u32[]){ 1000, 3001, 2000, 7 }, 4, sizeof(u32)), 4 };

	assert_int_equal(sequence_seconds_to_rounds(&sequence, 1500), 0);
	assert_int_equal(sequence.rounds, 3);
	assert_memory_equal(sequence.round_bytes, ((u32[]){ 2500, 3501, 7 }), 3 * sizeof(u32));
	sequence.round_bytes[0] = UINT32_MAX;
	assert_refused(sequence_seconds_to_rounds(&sequence, 1500), "over 4G");
	free(sequence.round_bytes);
}

static void one_is_the_same_alone_as_in_the_mix(void **state)
{
	struct workload workload = {};

	assert_int_equal(workload_add_clips(&workload, "mixed", 100, 9), 0);
	assert_int_equal(workload_add_clips(&workload, "Talk Show", 100, 9), 0);
	assert_int_equal(workload.count, 7);
	assert_memory_equal(workload.titles[3].sequence.round_bytes,
			    workload.titles[6].sequence.round_bytes, 100 * sizeof(u32));
	assert_refused(workload_add_clips(&workload, "news", 100, 9), "choose science-fiction");
	workload_free(&workload);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_has_its_published_mean_maximum_and_variation),
		cmocka_unit_test(the_documentary_is_constant_but_for_its_ends),
		cmocka_unit_test(seconds_are_spread_over_rounds_with_no_byte_lost),
		cmocka_unit_test(one_is_the_same_alone_as_in_the_mix),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
