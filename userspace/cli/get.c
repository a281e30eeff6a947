// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "cli/output.h"
#include "store/packages.h"

static void print_copied(const json_t *result)
{
	printf("copied %" PRIu64 " files, %s\n", number_at(result, "files"),
	       size_text(number_at(result, "bytes")).text);
}

/* A package's name stands for all of its files, as it does to "rm" and "mv". */
static int select_wanted(sqlite3 *db, const char *prefix, struct copying *copying,
			 struct id_list *list)
{
	struct title_entry entry;
	struct descriptor desc;

	if (entries_find(db, prefix, &entry) <= 0 || entry.track != TRACK_INDEX)
		return packages_select_holders(db, prefix, list);
	if (entries_descriptor(db, entry.id, false, &desc) <= 0)
		return -1;
	copying->dropped_parts -= MIN(copying->dropped_parts, desc.bundle.depth + 1);
	copying->path = NULL;
	descriptor_free(&desc);
	return packages_select_whole(db, &entry, list);
}

static int get(struct store *store, const char *prefix, struct copying *copying)
{
	struct id_list list = {};
	int err = select_wanted(store->db, prefix, copying, &list);
	json_t *result;

	err = err ?: output_titles(store, &list, copying);
	free(list.ids);
	if (err)
		return -1;
	result = json_object();
	report_number(result, "files", copying->files);
	report_number(result, "bytes", copying->bytes);
	report_number(result, "failed", copying->failed);
	print_result(result, print_copied);
	return copying->failed ? fail("%u titles were not copied", copying->failed) : 0;
}

int command_get(char **argv)
{
	static const struct usage usage = {
		"exedra get", "PREFIX DIR", 2, 2,
		"Copy a title, a package or all that a folder holds into a directory, with their times.\nPREFIX/a/b becomes DIR/a/b, in place of any file there. The PREFIX / is the whole library."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, OPTION_JSON, {} };
	char **operands = options_parse(argv, &usage, options);
	struct copying copying = { operands[1], name_count_parts(operands[0]), operands[0] };
	struct store store;
	int err;

	if (!*copying.directory)
		return fail("DIR is empty; give the directory to copy into, such as .");
	if (store_open(&store, option_state_dir, STORE_READ))
		return -1;
	err = get(&store, operands[0], &copying);
	store_close(&store);
	return err;
}
