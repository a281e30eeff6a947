// SPDX-License-Identifier: GPL-2.0
/* Parity on disks in memory: what it survives, what it costs, and changing an array's shape. */
#include "array.h"
#include "base/random.h"
#include "model/stripe.h"
#include "repair/reshape.h"
#include "repair/spares.h"
#include "store/membership.h"

#define for_each_set(set, disks, least, most) \
	for (u32 set = 0; set < DISK_BIT(disks); set++) \
		if (__builtin_popcount(set) >= (int)(least) && \
		    __builtin_popcount(set) <= (int)(most))

static void reopen_without(u32 absent)
{
	close_array(NULL);
	set_absent(absent);
	open_array();
}

/* Files of every kind of length. Returns what read_back() gives. */
static char *add_assortment(void)
{
	add_many("tiny", 4, 2 * BLOCK_BYTES, 1);
	add_many("small", 5, 600000, 1);
	assert_done(add_file("empty", 0, 1) ?: add_file("large", 3 * MIB + random() % MIB, 2));
	return read_back(&store);
}

static void assert_nothing_to_mend(void)
{
	struct mend scrub = run_task(TASK_SCRUB);

	assert_int_equal(scrub.repaired_blocks + scrub.repaired_records + scrub.lost_blocks, 0);
}

/* Blank disks take the place of the @lost. */
static void rebuild_set(u32 lost)
{
	close_array(NULL);
	set_absent(lost);
	open_array();
	for_each_unit(disk, lost)
		fit_disk((char[]){ '0' + disk, 0 }, disk, fake_disks[disk].bytes);
}

/* The scrub holds every unit, parity too, to the checksum that it was stored with. */
static void every_byte_is_rebuilt_after_every_set_of_failures_that_is_covered(void **state)
{
	const char *seeds = getenv("SEEDS");

	for (u32 seed = 1; seed <= (seeds ? strtoul(seeds, NULL, 10) : 6); seed++) {
		struct random random = random_start(seed, 0);
		u32 failures = 1 + seed % 2, sizes[MOST_FAKE_DISKS + 1] = {};
		u32 disks = 2 + failures + random_below(&random, 6);
		char *listed;

		for (u32 i = 0; i < disks; i++)
			sizes[i] = 8 + random_below(&random, 3) * 6;
		new_array(failures > 1 ? "parity2" : "parity", sizes);
		srandom(seed);
		listed = add_assortment();
		for_each_set(lost, disks, 1, failures) {
			reopen_without(lost);
			assert_lines(read_back(&store), listed);
			rebuild_set(lost);
			assert_nothing_to_mend();
		}
		assert_lines(read_back(&store), listed);
		free(listed);
		close_array(NULL);
	}
}

static void recovery_needs_neither_of_any_two_disks(void **state)
{
	new_array("parity2", (u32[]){ 12, 12, 12, 12, 12, 0 });
	free(add_assortment());
	for_each_set(lost, 5, 2, 2)
		assert_disks_agree(lost);
}

static u32 refusals;

static void count_refusal(void *context, const struct title_entry *entry, int err)
{
	if (err)
		assert_refused(err, "which is out");
	refusals += !!err;
}

static void one_failure_more_gives_an_error_and_no_wrong_byte(void **state)
{
	struct id_list list = {};

	new_array("parity2", (u32[]){ 12, 12, 12, 12, 12, 12, 0 });
	free(add_assortment());
	assert_done(entries_select(store.db, "", &list));
	for_each_set(lost, 6, 3, 3) {
		reopen_without(lost);
		refusals = 0;
		haul_titles(&store, &list,
			    &(struct file_sink){ begin_check, check_words, count_refusal,
						 &(struct reading_back){} });
		assert_in_range(refusals, 1, list.count - 1);
		assert_refused(add_file("more", 1, 1), "too few to stand in");
	}
	free(list.ids);
	reopen_without(0);
	assert_nothing_to_mend();
}

static void spoil_unit(const struct band *band, u32 unit, u32 block)
{
	assert_done(device_write(&store.members[band->extents[unit].disk].device, "spoilt", 6,
				 band->extents[unit].first_byte + block * BLOCK_BYTES + 100));
}

static void a_stripe_is_mended_block_by_block_whichever_units_are_wrong(void **state)
{
	struct title title;
	struct band band;

	new_array("parity2", (u32[]){ 12, 12, 12, 12, 12, 12, 0 });
	assert_done(add_file("film", 2 * MIB, 1));
	assert_int_equal(entries_find(store.db, "film", &title.entry), 1);
	assert_int_equal(title_open(&store, &title), 1);
	band_find(&band, &title.desc, 0, UINT32_MAX);
	title_close(&store, &title);
	assert_int_equal(band.width, 6);
	for (u32 unit = 0; unit < band.width; unit++) {
		spoil_unit(&band, unit, unit);
		spoil_unit(&band, (unit + 1) % band.width, unit);
	}
	assert_lines(read_back(&store), "film=1 ");
	assert_int_equal(run_task(TASK_SCRUB).repaired_blocks, 12);
	assert_nothing_to_mend();
	for (u32 unit = 0; unit < 3; unit++)
		spoil_unit(&band, unit, 0);
	assert_int_equal(run_task(TASK_SCRUB).lost_blocks, 1);
}

static u64 title_bytes(void)
{
	struct totals totals = {};

	assert_done(entries_totals(store.db, &totals));
	return totals.bytes;
}

static void unlike_disks_hold_nearly_all_that_parity_could_protect(void **state)
{
	/* Stripes of four pieces until the small disks are full, and of two on the rest. */
	new_array("parity", (u32[]){ 24, 24, 48, 48, 48, 0 });
	fill_up("small", 300000, fill_up("large", 5 * MIB, 0));
	assert_in_range(title_bytes(), (4 * 24 + 2 * 24) * MIB * 90 / 100, (4 * 24 + 2 * 24) * MIB);
	assert_disks_agree(DISK_BIT(4));
}

static void small_files_spread_over_the_disks_and_cost_no_more_than_a_mirror(void **state)
{
	struct room room;

	new_array("parity", (u32[]){ 32, 32, 32, 32, 32, 32, 0 });
	add_many("tiny", 900, 100, 1);
	assert_done(space_room(&store, &room));
	for (u32 i = 0; i < 6; i++)
		assert_in_range(room.size[i] - room.free[i], 900 * 2 / 6 * 80 / 100,
				900 * 2 / 6 * 130 / 100);
	assert_disks_agree(DISK_BIT(2));
}

static void assert_survives(u32 failures, const char *listed)
{
	assert_int_equal(store_failures(&store), failures);
	for_each_set(lost, store.nr_disks, failures, failures)
		assert_lines(read_back_from_disks(lost), listed);
}

/* The catalogue is lost with the power, so the array goes on from what the disks have. */
static void cut_and_resume(int (*begin)(const char *), const char *argument, const char *listed)
{
	u32 cuts = 0;

	for (u64 writes = 1;; writes += 1 + writes / 2, cuts++) {
		struct mend mend = { TASK_RESTRIPE, ignore_progress };
		int err;

		writes_left = writes;
		err = begin(argument) ?: mend_run(&store, &mend) < 0;
		assert_true(!err || !writes_left);
		if (writes_left)
			break;
		close_array(NULL);
		recover_into("state");
		open_array();
		assert_lines(read_back(&store), listed);
		assert_lines(read_back_from_disks(DISK_BIT(cuts % 3)), listed);
	}
	writes_left = UINT64_MAX;
	assert_true(cuts > 3);
	assert_nothing_to_mend();
}

static int begin_converting(const char *kind)
{
	return reshape_convert(&store, kind, NULL);
}

static void an_array_is_converted_each_way_wherever_the_power_is_cut(void **state)
{
	char *listed;
	u64 bytes;

	new_array("mirror", (u32[]){ 12, 12, 12, 12, 12, 0 });
	listed = add_assortment();
	bytes = title_bytes();
	cut_and_resume(begin_converting, "parity", listed);
	assert_in_range(used_bytes(), bytes, bytes * 120 / 100);
	assert_survives(1, listed);
	cut_and_resume(begin_converting, "parity2", listed);
	assert_survives(2, listed);
	cut_and_resume(begin_converting, "mirror", listed);
	assert_in_range(used_bytes(), bytes, bytes * 110 / 100);
	assert_survives(1, listed);
	free(listed);
}

static void an_array_survives_only_the_weaker_kind_until_it_has_been_converted(void **state)
{
	new_array("parity", (u32[]){ 12, 12, 12, 12, 0 });
	free(add_assortment());
	assert_done(begin_converting("parity2"));
	assert_int_equal(store_failures(&store), 1);
	run_task(TASK_RESTRIPE);
	assert_int_equal(store_failures(&store), 2);
	reopen_without(DISK_BIT(0) | DISK_BIT(1));
	assert_refused(begin_converting("parity"), "too many disks are out");
}

/* As another command would, as each of the first two titles moves. */
static void change_mind(void *context, u64 done_bytes, u64 total_bytes)
{
	u32 *calls = context;
	struct store other;

	if (++*calls != 1 && *calls != 2)
		return;
	assert_done(store_open(&other, "state", STORE_WRITE));
	assert_done(reshape_convert(&other, *calls == 1 ? "mirror" : "parity2", NULL));
	store_close(&other);
}

static void a_conversion_that_is_turned_back_and_forth_leaves_no_title_behind(void **state)
{
	struct mend mend = { TASK_RESTRIPE, change_mind, &(u32){ 0 } };
	char *listed;

	new_array("mirror", (u32[]){ 12, 12, 12, 12, 0 });
	assert_done(add_file("a", 1, 1) ?: add_file("b", MIB, 2) ?: begin_converting("parity2"));
	assert_done(add_file("c", 1, 3));
	listed = read_back(&store);
	assert_done(mend_run(&store, &mend));
	assert_survives(2, listed);
	free(listed);
}

static int begin_shrinking(const char *name)
{
	return store_is_gone(&store, *name - '0') ? 0 :
						    reshape_set_leaving(&store, *name - '0', true);
}

static void a_disk_of_any_kind_of_array_is_emptied_wherever_the_power_is_cut(void **state)
{
	for (u32 kind = REDUNDANCY_MIRROR; kind < REDUNDANCIES; kind++) {
		char *listed;

		new_array(redundancy_names[kind], (u32[]){ 12, 12, 12, 12, 12, 0 });
		listed = add_assortment();
		cut_and_resume(begin_shrinking, "3", listed);
		assert_true(store_is_gone(&store, 3));
		fake_disk_new(3, 0);
		assert_survives(redundancy_kind_failures(kind), listed);
		fit_disk(NULL, 5, 12 * MIB);
		run_task(TASK_RESTRIPE);
		assert_done(add_file("large", MIB, 2));
		assert_survives(redundancy_kind_failures(kind), listed);
		free(listed);
		close_array(NULL);
	}
}

static void a_disk_leaves_an_array_with_no_redundancy_and_a_dead_one_leaves_another(void **state)
{
	for (u32 dead = 0; dead <= 1; dead++) {
		char *listed;

		new_array(dead ? "parity" : "none", (u32[]){ 12, 12, 12, 12, 0 });
		listed = add_assortment();
		reopen_without(dead);
		assert_done(begin_shrinking("0"));
		run_task(TASK_RESTRIPE);
		fake_disk_new(0, 0);
		assert_survives(dead, listed);
		free(listed);
		close_array(NULL);
	}
}

static void a_shape_that_cannot_hold_the_titles_is_refused(void **state)
{
	new_array("parity", (u32[]){ 12, 12, 12, 0 });
	assert_refused(begin_shrinking("0"), "parity needs at least 3 disks");
	assert_refused(begin_converting("parity2"), "parity2 needs at least 4 disks");
	assert_refused(begin_converting("none"), "not to none");
	assert_refused(reshape_set_leaving(&store, 0, false), "is not leaving");
	fit_disk(NULL, 3, 12 * MIB);
	run_task(TASK_RESTRIPE);
	fill_up("large", 2 * MIB, 0);
	assert_refused(begin_shrinking("0"), "remove some");
	assert_refused(begin_converting("mirror"), "remove some");
	assert_disks_agree(DISK_BIT(0));
}

static void the_smallest_spare_that_has_room_takes_over_and_outlives_the_catalogue(void **state)
{
	static const u32 sizes[] = { 4, 24, 13, 12 };
	char *listed;

	new_array("parity", (u32[]){ 12, 12, 12, 12, 0 });
	fill_up("large", 2 * MIB, 0);
	listed = read_back(&store);
	for (u32 i = 0; i < ARRAY_SIZE(sizes); i++) {
		fake_disk_new(4 + i, sizes[i] * MIB);
		assert_done(spares_add(&store, &(struct replacement){ NULL, (char[]){ '4' + i, 0 },
								      "cheetah" }));
	}
	close_array(NULL);
	fake_disk_new(1, 0);
	recover_into("state");
	open_array();
	fake_disks[7].taken = true;
	assert_done(spares_take_over(&store, 1));
	run_task(1);
	assert_string_equal(store.members[1].device.path, "6");
	assert_int_equal(store.roster.nr_spares, 3);
	assert_lines(read_back_from_disks(DISK_BIT(0)), listed);
	assert_int_equal(spares_remove(&store, "5"), 1);
	assert_int_equal(spares_remove(&store, "7"), 1);
	reopen_without(DISK_BIT(2));
	assert_refused(spares_take_over(&store, 2), "too small");
	free(listed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
#define TEST(name) cmocka_unit_test_teardown(name, close_array)
		TEST(every_byte_is_rebuilt_after_every_set_of_failures_that_is_covered),
		TEST(recovery_needs_neither_of_any_two_disks),
		TEST(one_failure_more_gives_an_error_and_no_wrong_byte),
		TEST(a_stripe_is_mended_block_by_block_whichever_units_are_wrong),
		TEST(unlike_disks_hold_nearly_all_that_parity_could_protect),
		TEST(small_files_spread_over_the_disks_and_cost_no_more_than_a_mirror),
		TEST(an_array_is_converted_each_way_wherever_the_power_is_cut),
		TEST(an_array_survives_only_the_weaker_kind_until_it_has_been_converted),
		TEST(a_conversion_that_is_turned_back_and_forth_leaves_no_title_behind),
		TEST(a_disk_of_any_kind_of_array_is_emptied_wherever_the_power_is_cut),
		TEST(a_disk_leaves_an_array_with_no_redundancy_and_a_dead_one_leaves_another),
		TEST(a_shape_that_cannot_hold_the_titles_is_refused),
		TEST(the_smallest_spare_that_has_room_takes_over_and_outlives_the_catalogue),
	};

	return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
