// SPDX-License-Identifier: GPL-2.0
/* The fast zones: which moves pay, and making them on disks in memory. */
#include "array.h"
#include "repair/rezone.h"
#include "store/edit.h"

#define TITLE_BYTES (2 * MIB)
#define CROWD 100

static void end_periods(struct ratings *ratings, u32 count)
{
	while (count--)
		ratings_end_period(ratings);
}

static void viewers_fade_and_a_title_is_unwatched_only_after_a_long_silence(void **state)
{
	struct ratings ratings = {};
	struct following *popular;
	u32 count;

	ratings_add(&ratings, 30, 1, 8);
	ratings_add(&ratings, 10, 2, 1);
	end_periods(&ratings, HALF_LIFE_PERIODS - 1);
	assert_false(ratings_is_unwatched(&ratings, 20));
	end_periods(&ratings, 1);
	assert_true(ratings_is_unwatched(&ratings, 20));
	ratings_add(&ratings, 40, 3, 3);
	ratings_add(&ratings, 40, 4, 3);
	popular = ratings_popular(&ratings, &count);
	assert_int_equal(count, 2);
	assert_int_equal(popular[0].id, 4);
	assert_float_equal(popular[1].viewers, 4, 0.01);
	free(popular);
	end_periods(&ratings, 5 * HALF_LIFE_PERIODS);
	assert_false(ratings_is_unwatched(&ratings, 10));
	end_periods(&ratings, 2 * HALF_LIFE_PERIODS);
	assert_true(ratings_is_unwatched(&ratings, 10));
	assert_false(ratings_is_unwatched(&ratings, 30));
	ratings_free(&ratings);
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

static void watch(struct ratings *ratings, const char *name, u32 viewers)
{
	ratings_add(ratings, entry_of(name).digest, entry_of(name).id, viewers);
}

static void ignore(void *context, u64 done_bytes, u64 total_bytes)
{
}

static int rezone(struct ratings *ratings)
{
	return rezone_titles(&store, ratings, &(struct mend){ .report = ignore });
}

/* Titles "a" to "i" take three quarters of the array. */
static void new_library(const char *redundancy)
{
	new_array(redundancy, (u32[]){ 17, 17, *redundancy == 'm' ? 17 : 0, 0 });
	for (char name[] = "a"; *name <= 'i'; ++*name)
		assert_done(
			add_file(name, TITLE_BYTES * (store_failures(&store) ? 1 : 1.25), *name));
	assert_true(rate_of("a") > 16 && rate_of("i") < 13.5);
}

static void a_popular_title_takes_free_room_once_and_its_reader_keeps_the_old(void **state)
{
	struct ratings ratings = {};
	struct store reader;
	struct title old;
	u64 used;

	new_library("none");
	assert_done(edit_remove(&store, (char *[]){ "a", NULL }, false) ?: title_reap(&store));
	used = used_bytes();
	watch(&ratings, "i", 3);
	watch(&ratings, "c", CROWD);
	assert_int_equal(rezone(&ratings), 0);

	assert_done(store_open(&reader, "state", STORE_READ));
	assert_done(title_open_by_name(&reader, "i", &old));
	watch(&ratings, "i", CROWD);
	assert_int_equal(rezone(&ratings), 1);
	assert_true(rate_of("i") > 16);
	assert_true(used_bytes() >= used + old.entry.bytes);
	title_close(&reader, &old);
	store_close(&reader);

	watch(&ratings, "i", CROWD);
	assert_int_equal(rezone(&ratings), 0);
	assert_int_equal(used_bytes(), used);
	assert_disks_agree(0);
	ratings_free(&ratings);
}

static int begin_with_a_pass(void *ratings, const struct title_entry *entry)
{
	assert_int_equal(rezone(ratings), 0);
	return 0;
}

static int take_nothing(void *ratings, const u8 *data, size_t bytes)
{
	return 0;
}

static void end_well(void *ratings, const struct title_entry *entry, int err)
{
	assert_done(err);
}

static void nothing_moves_while_titles_are_copied_out(void **state)
{
	struct ratings ratings = {};
	const struct file_sink sink = { begin_with_a_pass, take_nothing, end_well, &ratings };
	struct id_list list = {};
	struct store reader;

	new_library("none");
	assert_done(edit_remove(&store, (char *[]){ "a", NULL }, false));
	watch(&ratings, "i", CROWD);
	assert_done(store_open(&reader, "state", STORE_READ));
	assert_done(entries_select(reader.db, "", &list) ?: haul_titles(&reader, &list, &sink));
	assert_int_equal(rezone(&ratings), 1);
	store_close(&reader);
	free(list.ids);
	ratings_free(&ratings);
}

static void an_unwatched_title_makes_way_on_a_mirror(void **state)
{
	struct ratings ratings = {};
	s64 watched;

	new_library("mirror");
	watched = entry_of("a").id;
	watch(&ratings, "a", 1);
	watch(&ratings, "i", CROWD);
	assert_int_equal(rezone(&ratings), 0);
	end_periods(&ratings, HALF_LIFE_PERIODS);

	store_set_problem(&store, 1, format_string("it has failed"));
	assert_int_equal(rezone(&ratings), 0);
	store_set_problem(&store, 1, NULL);
	assert_int_equal(rezone(&ratings), 2);
	assert_true(rate_of("i") > 15.5 && rate_of("b") < 13.5);
	assert_int_equal(entry_of("a").id, watched);
	watch(&ratings, "i", CROWD);
	assert_int_equal(rezone(&ratings), 0);
	for (u32 absent = 0; absent < store.nr_disks; absent++)
		assert_disks_agree(DISK_BIT(absent));
	ratings_free(&ratings);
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
