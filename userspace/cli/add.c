// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/stat.h>

#include "admission/headroom.h"
#include "cli/adding.h"
#include "cli/walk.h"
#include "model/layout.h"
#include "store/membership.h"

/* With so many pieces for each disk, it is no chance that one disk has twice its part of a title. */
#define TELLING_PIECES 4

static void note_failure(void *context, const char *path)
{
	struct adding *adding = context;

	adding->failed++;
	error_set("cannot add %s: %s", path, error_message());
	if (!adding->lone)
		notice("%s", error_message());
}

static void note_passing_over(void *context, const char *path)
{
	((struct adding *)context)->passed_over++;
	notice("passed over %s: %s", path, error_message());
}

static void print_added(const json_t *title)
{
	printf("added %s: %s", text_at(title, "name"), size_text(number_at(title, "bytes")).text);
	if (number_at(title, "files") > 1)
		printf(" in %" PRIu64 " files", number_at(title, "files"));
	if (number_at(title, "rounds"))
		printf(", %s", duration_text(title).text);
	if (json_object_get(title, "most_viewers"))
		printf("; it lies mostly on few disks, which carry %" PRIu64 " of its viewers",
		       number_at(title, "most_viewers"));
	putchar('\n');
}

static bool lies_on_few_disks(const struct store *store, const struct title *title)
{
	const struct descriptor *desc = &title->desc;
	struct disk_range disks = store_partition(store, title->entry.first_disk);
	u64 most = 0;

	for (u32 i = 0; i < desc->nr_disks; i++)
		most = MAX(most, desc->shares[i].blocks);
	return title->entry.rounds && desc->nr_pieces >= TELLING_PIECES * disks.count &&
	       (double)(most * disks.count) >=
		       2.0 * desc->blocks * store_overhead(store, disks.first);
}

static void on_settled(void *context, const char *path, const struct title *title)
{
	struct adding *adding = context;
	const struct costing costing = store_costing(&adding->store);
	json_t *report = title ? report_entry(&adding->store, &title->entry) : NULL;

	print_progress_end();
	if (report && lies_on_few_disks(&adding->store, title))
		report_number(report, "most_viewers", headroom_of_disks(&title->desc, &costing));
	if (print_item(report, &adding->added, print_added))
		note_failure(adding, path);
}

static void fail_file(struct adding *adding, const char *path)
{
	print_progress_end();
	note_failure(adding, path);
}

/* One bad file does not stop the others. */
static void add_named(struct adding *adding, const char *path, const char *own_name)
{
	char *name = name_join(adding->prefix, own_name);

	if (add_file(adding, path, *own_name ? name : ""))
		fail_file(adding, path);
	free(name);
}

/* An array of format 1 has no bundles, so it takes what it can of the files. */
static void add_group(struct adding *adding, const struct tree *tree, u32 first)
{
	const char *path = NULL;
	int result = store_has_slots(&adding->store) ? 1 : add_package(adding, tree, first, &path);

	if (result < 0) {
		error_set("%s. None of its package's files is added", error_message());
		fail_file(adding, path);
	}
	for (u32 i = first; i != NO_FILE && result > 0; i = tree->files[i].next)
		add_named(adding, tree->files[i].path, tree->files[i].name);
}

/* A manifest may come after the files that it names, so the whole tree is listed first. */
static void add_tree(struct adding *adding, char *root)
{
	struct tree tree = {};

	walk_tree(root, &tree, &(struct walker){ note_failure, note_passing_over, adding });
	tree_read_manifests(&tree);
	/* A package that is replaced may give up a file, which is then free to be a title of its own. */
	for (u32 i = 0; i < tree.count; i++)
		if (tree.files[i].group == i)
			add_group(adding, &tree, i);
	for (u32 i = 0; i < tree.count; i++)
		if (tree.files[i].group == NO_FILE)
			add_named(adding, tree.files[i].path, tree.files[i].name);
	tree_free(&tree);
}

static bool is_directory(const char *path)
{
	struct stat st;

	return strcmp(path, STANDARD_INPUT) && !stat(path, &st) && S_ISDIR(st.st_mode);
}

static int add_all(struct adding *adding, char **paths)
{
	adding->intake = intake_new(&adding->store, on_settled, adding);
	adding->names = json_object();
	for (; *paths; paths++) {
		adding->walking = is_directory(*paths);
		if (adding->walking)
			add_tree(adding, *paths);
		else
			add_named(adding, *paths, adding->name ?: basename(*paths));
	}
	intake_free(adding->intake);
	json_decref(adding->names);
	print_progress_end();
	print_list_end(adding->added);
	if (adding->lone)
		return adding->failed ? -1 : 0;
	fflush(stdout);
	/* What was there already may be from a command that was cut short before the disks had it. */
	if (adding->skipped && membership_publish(&adding->store))
		return -1;
	notice("%zu added, %u there already, %u failed", adding->added, adding->skipped,
	       adding->failed);
	if (adding->passed_over)
		notice("%u empty or looping folders were passed over", adding->passed_over);
	return adding->failed ? fail("%u of %zu files were not added", adding->failed,
				     adding->added + adding->skipped + adding->failed) :
				0;
}

static int check_options(const struct adding *adding, char **paths)
{
	if (adding->name && !adding->lone)
		return fail(
			"--name names one title; add the files one at a time, or give --prefix");
	if (adding->trace && (adding->rate || !adding->lone))
		return fail("--trace times one file, and takes the place of --rate");
	for (; *paths; paths++)
		if (!strcmp(*paths, STANDARD_INPUT) && !adding->name)
			return fail("give standard input alone, and with a --name");
	return 0;
}

int command_add(char **argv)
{
	static const struct usage usage = {
		"exedra add", "FILE...", 1, ANY_NUMBER,
		"Store files of any kind, all that are under a directory, or with '-' standard input.\nAudio and video get a schedule, and so do HLS and DASH packages in a directory.\nexedrad may be serving meanwhile."
	};
	struct adding adding = { .settings.popularity = DEFAULT_POPULARITY, .prefix = "" };
	const char *popularity = NULL, *rate = NULL, *policy = NULL, *pool = NULL, *replace = NULL;
	struct ingest *settings = &adding.settings;
	const struct option_spec options[] = {
		{ "name", "NAME", &adding.name, "the title's name (the file's base name)" },
		{ "prefix", "PATH", &adding.prefix, "the folder that the titles go into" },
		{ "replace", NULL, &replace,
		  "put a file in the place of a title that has its name" },
		{ "striping", "POLICY", &policy, STRIPING_HELP " (the array's)" },
		{ "popularity", "N", &popularity,
		  "viewers expected, in any unit; chooses its partition (1)" },
		{ "pool", "SIZE", &pool,
		  "the memory by which auto weighs unlike disks (exedrad's)" },
		OPTION_RATE(&rate),
		{ "trace", "FILE", &adding.trace,
		  "bytes for each second, one a line, in place of its own timing" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	char **paths = options_parse(argv, &usage, options);
	int err;

	adding.lone = !paths[1] && !is_directory(*paths);
	settings->replace = replace;
	settings->may_lose_schedule = !rate && !adding.trace && !policy;
	if (parse_size("--rate", rate, 1, GIB, &adding.rate) || check_options(&adding, paths) ||
	    parse_real("--popularity", popularity, 0, MAX_POPULARITY, &settings->popularity) ||
	    store_open(&adding.store, option_state_dir, STORE_WRITE))
		return -1;
	settings->striping = adding.store.array.striping;
	adding.store.pool_bytes = pool ? 0 : control_pool_bytes(option_state_dir);
	err = parse_size("--pool", pool, MIN_POOL_BYTES, MAX_POOL_BYTES, &adding.store.pool_bytes);
	err = err ?: striping_parse(policy, &settings->striping);
	err = err ?: add_all(&adding, paths);
	store_close(&adding.store);
	return err;
}
