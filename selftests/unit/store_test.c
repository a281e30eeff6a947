// SPDX-License-Identifier: GPL-2.0
/* Format 2 on disks in memory: names, space, the journal, and what the disks alone recover. */
#include <linux/ioprio.h>
#include <sys/syscall.h>

#include "array.h"
#include "base/thread.h"
#include "store/edit.h"
#include "store/journal.h"
#include "store/journal_disk.h"
#include "store/locks.h"
#include "store/membership.h"

#define LONG_NAME_BYTES 900

static int remove_tree(const char *path)
{
	return edit_remove(&store, (char *[]){ (char *)path, NULL }, true);
}

static void renaming_follows_folders_and_refuses_to_lose_a_file(void **state)
{
	new_array("none", (u32[]){ 16, 0 });
	assert_done(add_file("a/b/one", 10, 1) ?: add_file("a/two", 0, 2) ?: add_file("ab", 9, 3));
	assert_done(edit_rename(&store, "a", "c/d", false));
	assert_lines(read_back(&store), "ab=3 c/d/b/one=1 c/d/two=2 ");
	assert_refused(edit_rename(&store, "ab", "c/d/two", false), "--replace");
	assert_refused(edit_rename(&store, "ab", "c", true), "is a folder");
	assert_refused(edit_rename(&store, "c", "ab", true), "cannot be a folder");
	assert_refused(edit_rename(&store, "c", "../c", false), "a name is");
	assert_refused(edit_rename(&store, "a", "e", false), "no title 'a'");
	assert_refused(remove_tree("/"), "give the name");
	assert_refused(edit_remove(&store, (char *[]){ "ab", "c", NULL }, false), "give -r");
	assert_done(edit_rename(&store, "c/d/b", "/", false));
	assert_done(edit_rename(&store, "b", "b/b", false));
	assert_done(edit_rename(&store, "ab", "c/d/two", true));
	assert_lines(read_back_from_disks(0), "b/b/one=1 c/d/two=3 ");
}

static void a_name_is_one_name_in_either_form(void **state)
{
	struct title_entry entry;

	new_array("none", (u32[]){ 16, 0 });
	assert_done(add_file("Ame\u0301lie/n\u00e9", 10, 1));
	assert_int_equal(entries_find(store.db, "Am\u00e9lie/ne\u0301", &entry), 1);
	assert_string_equal(entry.name, "Ame\u0301lie/n\u00e9");
	assert_done(add_file("Am\u00e9lie/n\u00e9", 10, 2));
	assert_done(edit_rename(&store, "Ame\u0301lie", "film", false));
	assert_lines(read_back_from_disks(0), "film/n\u00e9=2 ");
}

static void small_files_take_a_block_more_than_their_size_at_most(void **state)
{
	struct totals totals = {};

	new_array("mirror", (u32[]){ 64, 64, 64, 0 });
	add_many("tiny", 1000, 100, 1);
	add_many("small", 100, 700000, 1);
	assert_done(entries_totals(store.db, &totals));
	assert_in_range(used_bytes(), totals.bytes, totals.bytes + 1100 * (BLOCK_BYTES + KIB));
	assert_disks_agree(DISK_BIT(1));
}

static void a_full_array_can_be_changed_and_its_scraps_hold_a_large_file(void **state)
{
	u64 full;

	new_array("none", (u32[]){ 12, 0 });
	fill_up("small", BLOCK_BYTES, fill_up("small", 3 * BLOCK_BYTES, 0));
	full = used_bytes();
	assert_done(edit_rename(&store, "small", "other", false));
	assert_done(remove_tree("other/0"));
	assert_done(add_file("large", full * 48 / 100, 7));
	assert_disks_agree(0);
	assert_done(remove_tree("other") ?: remove_tree("large"));
	assert_int_equal(used_bytes(), 0);
}

/* Empty files and longer names take only the journal's space. */
static void names_cannot_take_the_room_that_a_removal_needs(void **state)
{
	char name[LONG_NAME_BYTES + 1];
	u32 count = 0;

	new_array("none", (u32[]){ 12, 0 });
	assert_done(add_file("a/a", 1, 1));
	fill_up("small", BLOCK_BYTES, fill_up("large", 200000, 0));
	do
		snprintf(name, sizeof(name), "%0*u", LONG_NAME_BYTES, count++);
	while (!add_file(name, 0, 0));
	assert_refused(-1, "no room to record more names");
	assert_refused(edit_rename(&store, "large", name, false), "no room to record more names");
	for (u32 i = 0; i < 200; i++)
		assert_done(edit_rename(&store, i % 2 ? "b" : "a", i % 2 ? "a" : "b", false));
	assert_done(remove_tree("a"));
	assert_disks_agree(0);
}

static void change_something(u32 step)
{
	char *name = format_string("%ld/%0*ld", random() % 4, LONG_NAME_BYTES, random() % 50);
	char folder[] = { *name, 0 }, other[] = { '0' + random() % 4, 0 };
	int err;

	switch (random() % 40) {
	case 0:
		err = remove_tree(folder);
		break;
	case 1 ... 3:
		err = edit_rename(&store, folder, other, true);
		break;
	default:
		err = add_file(name, random() % 5 ? random() % 40000 : random() % 900000, step);
	}
	if (err && writes_left)
		assert_refused(err, "no title");
	free(name);
}

static void the_journal_stays_short_and_true_through_many_changes(void **state)
{
	u64 tail = 0, head = 0;

	new_array("mirror", (u32[]){ 48, 48, 64, 0 });
	add_many("kept", 300, 1000, LONG_NAME_BYTES);
	for (u32 step = 0; step < 600; step++) {
		struct totals totals = {};

		change_something(step);
		assert_done(journal_ends(store.db, &tail, &head) ?:
								   entries_totals(store.db, &totals));
		assert_in_range(head - tail, 0, journal_most_blocks(totals.card_bytes));
		if (step % 100 == 0)
			assert_disks_agree(DISK_BIT(step / 100 % 3));
	}
	assert_true(tail > 500);
}

/* The catalogue is lost with the power, so the array goes on from what the disks have. */
static void the_disks_have_all_of_a_change_or_none_wherever_it_is_cut(void **state)
{
	u32 kept = 0, lost = 0;

	new_array("mirror", (u32[]){ 32, 32, 32, 0 });
	add_many("0", 60, 1000, LONG_NAME_BYTES);
	for (u32 step = 0; step < 36; step++) {
		char *before = read_back(&store), *after, *found;
		char folder[] = { *before, 0 }, other[] = { '0' + (*before - '0' + 1) % 4, 0 };
		int err;

		writes_left = step / 2;
		err = step % 2 ? edit_rename(&store, folder, other, true) :
				 add_file("9", 20000, step);
		after = read_back(&store);
		close_array(NULL);
		recover_into("state");
		open_array();
		found = read_back(&store);
		kept += err && strcmp(found, before);
		lost += !!strcmp(found, after);
		assert_lines(found, err && !strcmp(found, before) ? before : after);
		assert_done(membership_begin_change(&store));
		assert_disks_agree(DISK_BIT(step % 3));
		close_array(NULL);
		open_array();
		free(before);
		free(after);
	}
	assert_true(kept && lost);
}

static void spoil_page(u32 disk, u32 page)
{
	s64 block = 0;

	assert_int_equal(sql_number(store.db, &block,
				    "SELECT start + ?2 - position FROM extents WHERE title = 0"
				    " AND disk = ?1 AND ?2 - position BETWEEN 0 AND blocks - 1",
				    "uu", disk, page),
			 1);
	assert_done(
		device_write(&store.members[disk].device, "spoilt", 6, block * BLOCK_BYTES + 100));
}

static void a_page_need_be_sound_on_one_disk_and_a_scrub_mends_the_rest(void **state)
{
	new_array("none", (u32[]){ 16, 16, 0 });
	add_many("a", 100, 1000, LONG_NAME_BYTES);
	for (u32 page = 0; page < 6; page++)
		spoil_page(page % 2, page);
	assert_disks_agree(0);
	assert_int_equal(run_task(TASK_SCRUB).repaired_records, 6);
	assert_int_equal(run_task(TASK_SCRUB).repaired_records, 0);
}

/* Recorders need that lock for each commit, and a long journal takes minutes. */
static void a_journal_is_checked_and_rebuilt_while_another_has_the_labels(void **state)
{
	const struct replacement replacement = { "0", "2", "cheetah" };
	int other;
	u32 disk;

	new_array("mirror", (u32[]){ 32, 32, 0 });
	add_many("a", 100, 1000, LONG_NAME_BYTES);
	fake_disk_new(0, 0);
	fake_disk_new(2, 32 * MIB);
	assert_done(replace_disk(&store, &replacement, &disk));
	other = locks_open_again(store.locks);
	assert_true(locks_set(other, LOCK_LABELS, LOCK_SOLE));
	assert_done(journal_rebuild(&store, disk));
	assert_int_equal(journal_mend(&store, 1), 0);
	close(other);
	run_task(disk);
	assert_disks_agree(DISK_BIT(1));
}

static int io_class(void *unused)
{
	return (int)IOPRIO_PRIO_CLASS(syscall(SYS_ioprio_get, IOPRIO_WHO_PROCESS, 0));
}

static void whoever_has_the_labels_has_the_class_of_a_recorder_meanwhile(void **state)
{
	new_array("none", (u32[]){ 16, 0 });
	if (!thread_set_realtime_io(true))
		skip();
	thread_restore_io(IOPRIO_PRIO_VALUE(IOPRIO_CLASS_IDLE, 0));
	assert_int_equal(locks_with_labels(store.locks, io_class, NULL), IOPRIO_CLASS_RT);
	assert_int_equal(io_class(NULL), IOPRIO_CLASS_IDLE);
	thread_set_realtime_io(false);
}

static void the_journal_outlives_every_disk_that_it_began_on(void **state)
{
	new_array("mirror", (u32[]){ 32, 32, 0 });
	add_many("a", 100, 100000, LONG_NAME_BYTES);
	fake_disk_new(0, 0);
	fit_disk("0", 2, 48 * MIB);
	fake_disk_new(1, 0);
	fit_disk("1", 3, 48 * MIB);
	assert_disks_agree(DISK_BIT(3));
	assert_done(add_file("large", 35 * MIB, 1));
	assert_disks_agree(DISK_BIT(2));
}

static void recovery_takes_no_descriptor_of_a_removed_title_from_a_stale_disk(void **state)
{
	const struct replacement in_place = { "0", "0", "cheetah" };
	u32 disk;

	new_array("mirror", (u32[]){ 32, 32, 0 });
	assert_done(add_file("old", 8 * MIB, 1));
	close_array(NULL);
	fake_disks[0].absent = true;
	open_array();
	assert_done(remove_tree("old") ?: add_file("new", 8 * MIB, 2));
	close_array(NULL);
	fake_disks[0].absent = false;
	open_array();
	assert_done(replace_disk(&store, &in_place, &disk));
	assert_lines(read_back_from_disks(0), "new=2 ");
}

static void a_full_array_grows_by_moving_the_new_disks_part_alone(void **state)
{
	struct room room;
	u64 full, moved;

	new_array("mirror", (u32[]){ 48, 48, 48, 0 });
	fill_up("small", 100000, fill_up("large", 7 * MIB, 0));
	full = used_bytes();
	fit_disk(NULL, 3, 48 * MIB);
	moved = run_task(TASK_RESTRIPE).checked_bytes;
	assert_in_range(moved, full * COPIES * 22 / 100, full * COPIES * 27 / 100);
	assert_done(space_room(&store, &room));
	for (u32 i = 0; i < 4; i++)
		assert_in_range(room.free[i], room.size[i] * 20 / 100, room.size[i] * 30 / 100);
	assert_disks_agree(DISK_BIT(0));
	fill_up("more", MIB, 0);
	assert_true(used_bytes() > full * 130 / 100);
	assert_disks_agree(DISK_BIT(3));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
#define TEST(name) cmocka_unit_test_teardown(name, close_array)
		TEST(renaming_follows_folders_and_refuses_to_lose_a_file),
		TEST(a_name_is_one_name_in_either_form),
		TEST(small_files_take_a_block_more_than_their_size_at_most),
		TEST(a_full_array_can_be_changed_and_its_scraps_hold_a_large_file),
		TEST(names_cannot_take_the_room_that_a_removal_needs),
		TEST(the_journal_stays_short_and_true_through_many_changes),
		TEST(the_disks_have_all_of_a_change_or_none_wherever_it_is_cut),
		TEST(a_page_need_be_sound_on_one_disk_and_a_scrub_mends_the_rest),
		TEST(a_journal_is_checked_and_rebuilt_while_another_has_the_labels),
		TEST(whoever_has_the_labels_has_the_class_of_a_recorder_meanwhile),
		TEST(the_journal_outlives_every_disk_that_it_began_on),
		TEST(recovery_takes_no_descriptor_of_a_removed_title_from_a_stale_disk),
		TEST(a_full_array_grows_by_moving_the_new_disks_part_alone),
	};

	return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
