// SPDX-License-Identifier: GPL-2.0
/* The library as a file system, on disks in memory: folders, numbers, and changes that the disks get late. */
#include "array.h"
#include "store/change.h"
#include "store/edit.h"
#include "store/journal_disk.h"
#include "store/node_edit.h"

#define ROOT(part) ((struct place){ ROOT_INODE, part })

static struct attributes attributes_of(const char *name)
{
	struct node node;

	assert_int_equal(nodes_find(store.db, name, &node), 1);
	return node.attributes;
}

static s64 make_folder(struct place place)
{
	struct attributes attributes;

	assert_done(node_make_folder(&store, place, &attributes));
	return attributes.inode;
}

static int remove_node(struct place place, bool is_folder)
{
	s64 removed;

	return node_remove(&store, place, is_folder, &removed);
}

static int move_node(struct place from, struct place to)
{
	return node_rename(&store, &(struct node_move){ from, to, true });
}

struct walk {
	sqlite3 *db;
	FILE *lines;
	bool in_detail;
};

static void print_node(void *context, const struct node *node)
{
	const struct attributes *attributes = &node->attributes;
	const struct walk *walk = context;

	fprintf(walk->lines, "%s%s ", node->name, attributes->kind == NODE_FOLDER ? "/" : "");
	if (walk->in_detail)
		fprintf(walk->lines, "%" PRId64 " %" PRId64 "\n", attributes->inode,
			attributes->modified_ns);
	if (attributes->kind == NODE_FOLDER)
		assert_done(nodes_list(walk->db, node->name, print_node, context));
}

/* All names, and @in_detail their numbers and times. The caller frees it. */
static char *tree(const struct store *its, bool in_detail)
{
	size_t length;
	char *text;
	struct walk walk = { its->db, open_memstream(&text, &length), in_detail };

	assert_done(nodes_list(its->db, "", print_node, &walk));
	fclose(walk.lines);
	return text;
}

static char *tree_on_disks(bool in_detail)
{
	struct store recovered;
	char *text;

	recover_into("recovered");
	assert_done(store_open(&recovered, "recovered", STORE_READ));
	text = tree(&recovered, in_detail);
	free(read_back(&recovered));
	store_close(&recovered);
	nftw("recovered", remove_one, 8, FTW_DEPTH | FTW_PHYS);
	return text;
}

static void assert_disks_have_the_tree(void)
{
	char *listed = tree(&store, true);

	assert_lines(tree_on_disks(true), listed);
	free(listed);
}

static void a_folder_goes_with_its_last_title_unless_a_mount_has_used_it(void **state)
{
	new_array("none", (u32[]){ 16, 0 });
	assert_done(add_file("a/b/one", 8, 1) ?: add_file("a0", 8, 2) ?: add_file("c/two", 8, 3));
	assert_lines(tree(&store, false), "a/ a/b/ a/b/one c/ c/two a0 ");
	assert_done(edit_remove(&store, (char *[]){ "a/b/one", NULL }, false));
	assert_done(remove_node((struct place){ attributes_of("c").inode, "two" }, false));
	assert_lines(tree(&store, false), "c/ a0 ");
	assert_refused(add_file("c", 8, 4), "is a folder");
	assert_done(edit_rename(&store, "c", "d/e", false));
	assert_lines(tree_on_disks(false), "d/ d/e/ a0 ");
	assert_done(edit_remove(&store, (char *[]){ "d", NULL }, true));
	assert_lines(tree_on_disks(false), "a0 ");
}

static void a_lazy_removal_keeps_its_space_until_the_disks_have_it(void **state)
{
	new_array("none", (u32[]){ 16, 0 });
	assert_done(add_file("old", 8 * MIB, 1));
	assert_done(remove_node(ROOT("old"), false) ?: title_reap(&store));
	assert_true(used_bytes() >= 8 * MIB);
	assert_lines(read_back_from_disks(0), "old=1 ");
	assert_done(add_file("new", 8 * MIB, 2));
	assert_lines(read_back_from_disks(0), "new=2 ");
}

static void a_scrub_puts_on_the_disks_what_a_killed_mount_has_left(void **state)
{
	new_array("mirror", (u32[]){ 16, 16, 0 });
	make_folder(ROOT("left"));
	assert_lines(tree_on_disks(false), "");
	run_task(TASK_SCRUB);
	assert_lines(tree_on_disks(false), "left/ ");
}

static void the_disks_have_all_lazy_changes_or_none_wherever_the_settling_is_cut(void **state)
{
	const char *before = "a/ a/one two ", *after = "b/ b/c/ b/c/one b/c/two empty/ ";
	int err = -1, cuts = 0;

	for (u64 writes = 0; err; writes++) {
		char *found;

		close_array(NULL);
		new_array("mirror", (u32[]){ 16, 16, 0 });
		assert_done(add_file("a/one", 40000, 1) ?: add_file("two", 8, 2));
		make_folder(ROOT("empty"));
		assert_done(
			move_node(ROOT("two"), (struct place){ attributes_of("a").inode, "two" }));
		assert_done(move_node(ROOT("a"), (struct place){ make_folder(ROOT("b")), "c" }));
		writes_left = writes;
		err = change_settle(&store);
		writes_left = UINT64_MAX;
		found = tree_on_disks(false);
		assert_lines(found, err && !strcmp(found, before) ? before : after);
		cuts += !!err;
	}
	assert_true(cuts > 0);
}

static void cleaning_the_journal_keeps_folders_and_brings_back_none(void **state)
{
	u64 tail, head;

	new_array("none", (u32[]){ 16, 0 });
	assert_done(node_set_time(&store, make_folder(ROOT("first")), 7));
	for (int i = 0; i < 200; i++) {
		char name[] = { 'a' + random() % 8, 0 }, other[] = { 'a' + random() % 8, 0 };
		struct node node;

		if (!nodes_find(store.db, name, &node))
			make_folder(ROOT(name));
		else
			assert_done(i % 2 ? remove_node(ROOT(name), true) :
					    move_node(ROOT(name), ROOT(other)));
		assert_done(change_settle(&store));
	}
	assert_done(journal_ends(store.db, &tail, &head));
	assert_true(tail > 100);
	assert_disks_have_the_tree();
}

static void numbers_and_times_last_through_a_rename_a_growth_and_a_recovery(void **state)
{
	char *before;
	s64 inode;

	new_array("mirror", (u32[]){ 48, 48, 0 });
	make_folder(ROOT("films"));
	assert_done(add_file("films/large", 20 * MIB, 1));
	inode = attributes_of("films/large").inode;
	assert_done(move_node(ROOT("films"), ROOT("moved")));
	before = tree(&store, true);
	fit_disk(NULL, 2, 48 * MIB);
	assert_true(run_task(TASK_RESTRIPE).checked_bytes > 0);
	assert_int_equal(attributes_of("moved/large").inode, inode);
	assert_lines(tree(&store, true), before);
	assert_lines(tree_on_disks(true), before);
	free(before);
}

static void one_who_has_missed_a_growth_does_not_write_cards(void **state)
{
	struct store early;

	new_array("mirror", (u32[]){ 48, 48, 0 });
	assert_done(store_open(&early, "state", STORE_WRITE) ?: change_settle(&early));
	fit_disk(NULL, 2, 48 * MIB);
	assert_done(add_file("film", 20 * MIB, 1) ?: move_node(ROOT("film"), ROOT("moved")));
	assert_refused(change_settle(&early), "meanwhile");
	store_close(&early);
	assert_done(change_settle(&store));
	for (u32 disk = 0; disk < 3; disk++)
		assert_lines(read_back_from_disks(DISK_BIT(disk)), "moved=1 ");
}

static void only_a_removal_may_use_the_last_runs_of_the_journal(void **state)
{
	struct attributes attributes;

	new_array("none", (u32[]){ 16, 0 });
	assert_done(add_file("file", 8, 1));
	assert_done(sql_run(
		store.db,
		"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)"
		" INSERT INTO extents SELECT 0, ?, 0, -i, 0, 0 FROM n",
		"uu", (u32)MAX_ANCHOR_RUNS - 10, (u32)USE_JOURNAL));
	assert_refused(node_set_time(&store, attributes_of("file").inode, 2),
		       "too small for the journal");
	assert_refused(node_make_folder(&store, ROOT("folder"), &attributes),
		       "too small for the journal");
	assert_int_equal(error_take_code(), ENOSPC);
	assert_done(remove_node(ROOT("file"), false));
}

static void a_catalogue_of_version_2_gets_folders_and_version_3(void **state)
{
	s64 version = 0;

	new_array("none", (u32[]){ 16, 0 });
	assert_done(add_file("a/b/one", 8, 1));
	assert_done(sql_script(
		store.db,
		"DROP TABLE folders; DROP TABLE inodes; DROP INDEX titles_by_inode; DROP INDEX titles_unnoted;"
		"DROP INDEX files_of_title; ALTER TABLE titles DROP inode; ALTER TABLE files DROP number;"
		"CREATE INDEX files_of_title ON files (title); PRAGMA user_version = 2"));
	close_array(NULL);
	open_array();
	assert_lines(tree(&store, false), "a/ a/b/ a/b/one ");
	assert_done(sql_number(store.db, &version, "PRAGMA user_version", ""));
	assert_int_equal(version, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
#define TEST(name) cmocka_unit_test_teardown(name, close_array)
		TEST(a_folder_goes_with_its_last_title_unless_a_mount_has_used_it),
		TEST(a_lazy_removal_keeps_its_space_until_the_disks_have_it),
		TEST(a_scrub_puts_on_the_disks_what_a_killed_mount_has_left),
		TEST(the_disks_have_all_lazy_changes_or_none_wherever_the_settling_is_cut),
		TEST(cleaning_the_journal_keeps_folders_and_brings_back_none),
		TEST(numbers_and_times_last_through_a_rename_a_growth_and_a_recovery),
		TEST(one_who_has_missed_a_growth_does_not_write_cards),
		TEST(only_a_removal_may_use_the_last_runs_of_the_journal),
		TEST(a_catalogue_of_version_2_gets_folders_and_version_3),
	};

	return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
