// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"

static void print_title(const json_t *title)
{
	printf("%7s %7s %9s  %s%s\n", size_text(number_at(title, "bytes")).text,
	       size_text(number_at(title, "stored_bytes")).text, duration_text(title).text,
	       text_at(title, "name"),
	       json_is_true(json_object_get(title, "damaged")) ? "  (damaged)" : "");
}

/* One snapshot, so that a title which is renamed or replaced meanwhile is listed once. */
static int list_titles(const struct store *store, const char *prefix)
{
	struct id_list list = {};
	size_t listed = 0;
	int err = sql_script(store->db, "BEGIN") ?: entries_select_some(store->db, prefix, &list);

	for (size_t i = 0; i < list.count && !err; i++) {
		struct title_entry entry;

		err = entries_get(store->db, list.ids[i], &entry) > 0 ?
			      print_item(report_entry(store, &entry), &listed, print_title) :
			      -1;
	}
	if (!err)
		print_list_end(listed);
	free(list.ids);
	return sql_end(store->db, err);
}

int command_ls(char **argv)
{
	static const struct usage usage = {
		"exedra ls", "[PREFIX]", 0, 1,
		"List all titles, or those in a folder: each one's size, what it takes of the disks, its length and its name."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, OPTION_JSON, {} };
	const char *prefix = *options_parse(argv, &usage, options);
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return -1;
	err = list_titles(&store, prefix ?: "");
	store_close(&store);
	return err;
}
