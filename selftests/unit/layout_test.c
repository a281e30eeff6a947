// SPDX-License-Identifier: GPL-2.0
/* Striping, strides and playback. */
#include "model/playback.h"
#include "titles.h"

#define B ((u32)BLOCK_BYTES)

/* "round:disk:blocks" for each piece, on three disks with strides of 8 blocks. */
static void assert_pieces(const char *policy, u32 *bytes, u32 rounds, const char *expected)
{
	const struct geometry geometry = { DEFAULT_ROUND_MS, 8, 3 };
	struct striping striping;
	struct descriptor desc;
	char text[256] = "";

	assert_int_equal(striping_parse(policy, &striping), 0);
	assert_int_equal(lay_out(&desc, &(struct sequence){ bytes, rounds }, &geometry, &striping,
				 0),
			 0);
	for (u32 i = 0; i < desc.nr_pieces; i++)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "%u:%u:%u ",
			 desc.pieces[i].round, desc.pieces[i].disk[PRIMARY], desc.pieces[i].blocks);
	assert_string_equal(text, expected);
	descriptor_free(&desc);
}

static void each_policy_cuts_as_defined(void **state)
{
	u32 bytes[] = { B + 1, 3 * B, 0, B - 1, 2 * B };

	assert_pieces("variable", bytes, 5, "0:0:2 1:1:3 4:1:2 ");
	assert_pieces("group:2", bytes, 5, "0:0:5 4:2:2 ");
	assert_pieces("fixed:32K", bytes, 5, "0:0:2 1:1:2 1:2:2 4:0:1 ");
}

static void a_burst_is_read_ahead(void **state)
{
	assert_pieces("variable", (u32[]){ B, B, 19 * B }, 3, "0:0:5 1:1:8 2:2:8 ");
	assert_pieces("variable", (u32[]){ 10 * B, B }, 2, "0:0:8 1:1:2 2:2:1 ");
}

static void smoothing_evens_out_what_it_can_reach(void **state)
{
	assert_pieces("smoothed", (u32[]){ B, B, B, B, 6 * B, B, B }, 7,
		      "0:0:2 1:1:2 2:2:2 3:0:2 4:1:2 5:2:1 6:0:1 ");
	assert_pieces("smoothed", (u32[]){ B, 0, 0, 0, 0, 8 * B }, 6,
		      "0:0:1 2:2:2 3:0:2 4:1:2 5:2:2 ");
}

static void a_title_too_fast_for_one_disk_is_spread_or_refused(void **state)
{
	const struct geometry geometry = { DEFAULT_ROUND_MS, 8, 3 };
	struct sequence sequence = { (u32[]){ 100 * B }, 1 };
	struct striping striping = { STRIPING_VARIABLE };
	struct descriptor desc;

	assert_refused(lay_out(&desc, &sequence, &geometry, &striping, 0), "--stride of 2M");
	striping.kind = STRIPING_AUTO;
	assert_int_equal(lay_out(&desc, &sequence, &geometry, &striping, 0), 0);
	assert_string_equal(striping_text(striping).text, "equal:128K");
	descriptor_free(&desc);
}

static void bad_policies_are_named(void **state)
{
	struct striping striping;

	assert_refused(striping_parse("raid5", &striping), "choose auto");
	assert_refused(striping_parse("fixed:100K", &striping), "such as 112K");
	assert_refused(striping_parse("fixed:", &striping), "whole number");
	assert_refused(striping_parse("group:0", &striping), "from 1 to");
}

static void assert_walk_agrees(const struct playback *playback)
{
	u64 *offered = playback_send_ends(playback, true),
	    *due = playback_send_ends(playback, false);

	for (u32 round = 0; round < playback->rounds; round++) {
		assert_int_equal(offered[round], playback_offered_by(playback, round));
		assert_int_equal(due[round], playback_due_by(playback, round));
	}
	free(offered);
	free(due);
}

static void check_playback(const struct descriptor *desc, u64 first, u64 end)
{
	struct playback_read read = {};
	struct playback playback;
	u32 block = first / B, round = 0, extents[4] = {};
	u64 ends[4] = {};

	playback_init(&playback, desc, first, end);
	playback_cut_head(&playback);
	while (playback_next_read(&playback, &read)) {
		const struct extent *extent = &read.extent[PRIMARY];

		assert_int_equal(read.first_block, block);
		assert_true(read.round >= round);
		assert_true(playback_offered_by(&playback, read.round) <=
			    MAX((u64)block * B, first));
		assert_true(playback_offered_by(&playback, read.round) >=
			    playback_due_by(&playback, read.round));
		if (read.round != round)
			memset(extents, 0, sizeof(extents));
		extents[extent->disk] += ends[extent->disk] != extent->first_byte;
		assert_in_range(extents[extent->disk], 0, 2);
		ends[extent->disk] = extent->first_byte + extent->blocks * BLOCK_BYTES;
		round = read.round;
		block += read.blocks;
	}
	assert_int_equal(block, div_round_up(end, B));
	assert_int_equal(playback_offered_by(&playback, playback.rounds - 1), end);
	assert_true(playback_due_by(&playback, playback.rounds - 2) < end);
	assert_walk_agrees(&playback);
}

static void any_range_is_read_before_it_is_sent_in_two_extents_a_round(void **state)
{
	srandom(1);
	for (int i = 0; i < 500; i++) {
		struct descriptor desc;
		u64 first;

		random_title(&desc, 1 + random_below(4), 60);
		first = random_below(desc.bytes);
		check_playback(&desc, 0, desc.bytes);
		check_playback(&desc, first, first + 1 + random_below(desc.bytes - first));
		descriptor_free(&desc);
	}
}

static void strides_spread_over_the_disk_and_fill_it(void **state)
{
	u32 quarters[4] = {}, seen[1003] = {};
	struct stride_map map;
	struct share first = { .blocks = 40 }, rest = { .blocks = 960 };

	stride_map_init(&map, 3, 1003);
	stride_map_allocate(&map, &first, 1, 7);
	stride_map_allocate(&map, &rest, 1, 8);
	for (int i = 0; i < 40; i++)
		quarters[(first.spans[i].start - 3) / 250]++;
	for (int i = 0; i < 4; i++)
		assert_in_range(quarters[i], 9, 11);
	for (int i = 0; i < 1000; i++)
		seen[i < 40 ? first.spans[i].start : rest.spans[i - 40].start]++;
	for (int i = 0; i < 1003; i++)
		assert_int_equal(seen[i], i >= 3);
	free(first.spans);
	free(rest.spans);
	stride_map_free(&map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_policy_cuts_as_defined),
		cmocka_unit_test(a_burst_is_read_ahead),
		cmocka_unit_test(smoothing_evens_out_what_it_can_reach),
		cmocka_unit_test(a_title_too_fast_for_one_disk_is_spread_or_refused),
		cmocka_unit_test(bad_policies_are_named),
		cmocka_unit_test(any_range_is_read_before_it_is_sent_in_two_extents_a_round),
		cmocka_unit_test(strides_spread_over_the_disk_and_fill_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
