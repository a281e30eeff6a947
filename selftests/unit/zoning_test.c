// SPDX-License-Identifier: GPL-2.0
/* The fast zones: which moves pay, and making them on disks in memory. */
#include "repair/rezone.h"
#include "array.h"
#include "store/edit.h"

#define TITLE_BYTES (2 * MIB)
#define CROWD 100

static void end_periods(struct audience *audience, u32 count)
{
	while (count--)
		audience_end_period(audience);
}

static void viewers_fade_and_a_title_is_unwatched_only_after_a_long_silence(void **state)
{
	struct audience audience = {};
	struct following *popular;
	u32 count;

	audience_add(&audience, 30, 1, 8);
	audience_add(&audience, 10, 2, 1);
	end_periods(&audience, HALF_LIFE_PERIODS - 1);
	assert_false(audience_is_unwatched(&audience, 20));
	end_periods(&audience, 1);
	assert_true(audience_is_unwatched(&audience, 20));
	audience_add(&audience, 40, 3, 3);
	audience_add(&audience, 40, 4, 3);
	popular = audience_popular(&audience, &count);
	assert_int_equal(count, 2);
	assert_int_equal(popular[0].id, 4);
	assert_float_equal(popular[1].viewers, 4, 0.01);
	free(popular);
	end_periods(&audience, 5 * HALF_LIFE_PERIODS);
	assert_false(audience_is_unwatched(&audience, 10));
	end_periods(&audience, 2 * HALF_LIFE_PERIODS);
	assert_true(audience_is_unwatched(&audience, 10));
	assert_false(audience_is_unwatched(&audience, 30));
	audience_free(&audience);
}

static void a_move_needs_a_clear_gain_and_viewers_to_win_back_its_cost(void **state)
{
	const struct lodging now = { 100, 10 }, half = { 200, 10 };

	assert_false(zoning_pays(1e6, 1, now, (struct lodging){ 100, 9 }, 0));
	assert_false(zoning_pays(1e6, 1, now, (struct lodging){}, 0));
	assert_true(zoning_pays(4.1, 1, now, half, 0));
	assert_false(zoning_pays(3.9, 1, now, half, 0));
	assert_false(zoning_pays(5.9, 2, now, half, 0));
	assert_true(zoning_pays(12.1, 1, now, half, 200));
	assert_false(zoning_pays(11.9, 1, now, half, 200));
}

static struct title_entry entry_of(const char *name)
{
	struct title_entry entry;

	assert_int_equal(entries_find(store.db, name, &entry), 1);
	return entry;
}

/* Of all its copies, in MB/s. A cheetah's zones have from 16.8 to 11.3. */
static double rate_of(const char *name)
{
	struct lodging lodging = {};
	struct title title;

	assert_done(title_open_by_name(&store, name, &title));
	zoning_measure(&lodging, store.profiles, title.desc.shares, title.desc.nr_disks);
	title_close(&store, &title);
	return (double)(lodging.blocks * BLOCK_BYTES) / lodging.seconds / 1e6;
}

static void watch(struct audience *audience, const char *name, u32 viewers)
{
	audience_add(audience, entry_of(name).digest, entry_of(name).id, viewers);
}

static void ignore(void *context, u64 done_bytes, u64 total_bytes)
{
}

static int rezone(struct audience *audience)
{
	return rezone_titles(&store, audience, &(struct mend){ .report = ignore });
}

/* Titles "a" to "i" take three quarters of the array. */
static void new_library(const char *redundancy)
{
	new_array(redundancy, (u32[]){ 17, 17, *redundancy == 'm' ? 17 : 0, 0 });
	for (char name[] = "a"; *name <= 'i'; ++*name)
		assert_done(add_file(name, TITLE_BYTES * (store_is_mirrored(&store) ? 1 : 1.25),
				     *name));
	assert_true(rate_of("a") > 16 && rate_of("i") < 13.5);
}

static void a_popular_title_takes_free_room_once_and_its_reader_keeps_the_old(void **state)
{
	struct audience audience = {};
	struct store reader;
	struct title old;
	u64 used;

	new_library("none");
	assert_done(edit_remove(&store, (char *[]){ "a", NULL }, false) ?: title_reap(&store));
	used = used_bytes();
	watch(&audience, "i", 3);
	watch(&audience, "c", CROWD);
	assert_int_equal(rezone(&audience), 0);

	assert_done(store_open(&reader, "state", STORE_READ));
	assert_done(title_open_by_name(&reader, "i", &old));
	watch(&audience, "i", CROWD);
	assert_int_equal(rezone(&audience), 1);
	assert_true(rate_of("i") > 16);
	assert_true(used_bytes() >= used + old.entry.bytes);
	title_close(&reader, &old);
	store_close(&reader);

	watch(&audience, "i", CROWD);
	assert_int_equal(rezone(&audience), 0);
	assert_int_equal(used_bytes(), used);
	assert_disks_agree(NO_DISK);
	audience_free(&audience);
}

static int begin_with_a_pass(void *audience, const struct title_entry *entry)
{
	assert_int_equal(rezone(audience), 0);
	return 0;
}

static int take_nothing(void *audience, const u8 *data, size_t bytes)
{
	return 0;
}

static void end_well(void *audience, const struct title_entry *entry, int err)
{
	assert_done(err);
}

static void nothing_moves_while_titles_are_copied_out(void **state)
{
	struct audience audience = {};
	const struct haul_sink sink = { begin_with_a_pass, take_nothing, end_well, &audience };
	struct id_list list = {};
	struct store reader;

	new_library("none");
	assert_done(edit_remove(&store, (char *[]){ "a", NULL }, false));
	watch(&audience, "i", CROWD);
	assert_done(store_open(&reader, "state", STORE_READ));
	assert_done(entries_select(reader.db, "", &list) ?: haul_titles(&reader, &list, &sink));
	assert_int_equal(rezone(&audience), 1);
	store_close(&reader);
	free(list.ids);
	audience_free(&audience);
}

static void an_unwatched_title_makes_way_on_a_mirror(void **state)
{
	struct audience audience = {};
	s64 watched;

	new_library("mirror");
	watched = entry_of("a").id;
	watch(&audience, "a", 1);
	watch(&audience, "i", CROWD);
	assert_int_equal(rezone(&audience), 0);
	end_periods(&audience, HALF_LIFE_PERIODS);

	store_set_problem(&store, 1, format_string("it has failed"));
	assert_int_equal(rezone(&audience), 0);
	store_set_problem(&store, 1, NULL);
	assert_int_equal(rezone(&audience), 2);
	assert_true(rate_of("i") > 15.5 && rate_of("b") < 13.5);
	assert_int_equal(entry_of("a").id, watched);
	watch(&audience, "i", CROWD);
	assert_int_equal(rezone(&audience), 0);
	for (u32 absent = 0; absent < store.nr_disks; absent++)
		assert_disks_agree(absent);
	audience_free(&audience);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(viewers_fade_and_a_title_is_unwatched_only_after_a_long_silence),
		cmocka_unit_test(a_move_needs_a_clear_gain_and_viewers_to_win_back_its_cost),
#define TEST(name) cmocka_unit_test_teardown(name, close_array)
		TEST(a_popular_title_takes_free_room_once_and_its_reader_keeps_the_old),
		TEST(nothing_moves_while_titles_are_copied_out),
		TEST(an_unwatched_title_makes_way_on_a_mirror),
	};

	return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
