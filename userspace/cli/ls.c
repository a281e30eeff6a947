// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "store/packages.h"
#include "store/unpacking.h"

#define COLUMNS "%7s %7s %9s  "

struct listing {
	size_t count;
	u64 bytes, stored_bytes;
};

static void print_title(const json_t *title)
{
	printf(COLUMNS "%s", size_text(number_at(title, "bytes")).text,
	       size_text(number_at(title, "stored_bytes")).text, duration_text(title).text,
	       text_at(title, "name"));
	if (number_at(title, "files") > 1)
		printf("  (%" PRIu64 " files)", number_at(title, "files"));
	puts(json_is_true(json_object_get(title, "damaged")) ? "  (damaged)" : "");
}

static int list_one(json_t *title, struct listing *listed)
{
	listed->bytes += number_at(title, "bytes");
	listed->stored_bytes += number_at(title, "stored_bytes");
	return print_item(title, &listed->count, print_title);
}

static void print_total(const struct listing *listed, const char *noun)
{
	printf(COLUMNS "in all, for %zu %s%s\n", size_text(listed->bytes).text,
	       size_text(listed->stored_bytes).text, "", listed->count, noun,
	       listed->count == 1 ? "" : "s");
}

/* Each has its share of what its bundle takes of the disks. */
static int list_files(const struct store *store, struct title *title, const char *prefix,
		      struct listing *listed)
{
	json_t *whole = report_entry(store, &title->entry);
	int err = whole && entries_descriptor(store->db, title->entry.id, false, &title->desc) > 0 ?
			  0 :
			  -1;

	for (u32 i = 0; i < title->desc.bundle.count && !err; i++) {
		struct title_entry file;
		json_t *report;

		if (!unpacking_describe(title, i, prefix, &file))
			continue;
		report = json_copy(whole);
		json_object_del(report, "files");
		report_text(report, "name", file.name);
		report_text(report, "content_type", file.type);
		report_number(report, "bytes", file.bytes);
		report_number(report, "stored_bytes",
			      (u64)(real_at(whole, "stored_bytes") * (double)file.bytes /
				    real_at(whole, "bytes")));
		report_number(report, "rounds", 0);
		report_number(report, "modified", entry_modified(&file).tv_sec);
		err = list_one(report, listed);
	}
	descriptor_free(&title->desc);
	json_decref(whole);
	return err;
}

/* One snapshot, so that a title which is renamed or replaced meanwhile is listed once. */
static int list_titles(const struct store *store, const char *prefix, bool files)
{
	struct id_list list = {};
	struct listing listed = {};
	int err = sql_script(store->db, "BEGIN") ?:
						   packages_select_holders(store->db, prefix, &list);

	if (!err && !option_json)
		printf(COLUMNS "NAME\n", "SIZE", "ON DISK", "LENGTH");
	for (size_t i = 0; i < list.count && !err; i++) {
		struct title title = {};

		if (entries_get(store->db, list.ids[i], &title.entry) <= 0)
			err = -1;
		else if (files && title.entry.track)
			err = list_files(store, &title, prefix, &listed);
		else
			err = list_one(report_entry(store, &title.entry), &listed);
	}
	if (!err)
		print_list_end(listed.count);
	if (!err && !option_json)
		print_total(&listed, files ? "file" : "title");
	free(list.ids);
	return sql_end(store->db, err);
}

int command_ls(char **argv)
{
	static const struct usage usage = {
		"exedra ls", "[PREFIX]", 0, 1,
		"List all titles, or those in a folder: each one's size, what it takes of the disks, its length and its name."
	};
	const char *files = NULL;
	const struct option_spec options[] = {
		{ "files", NULL, &files,
		  "list each file of a package, in place of its renditions" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	const char *prefix = *options_parse(argv, &usage, options);
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return -1;
	err = list_titles(&store, prefix ?: "", files);
	store_close(&store);
	return err;
}
