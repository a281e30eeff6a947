// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"

static void print_titles(const json_t *titles)
{
	for (size_t i = 0; i < json_array_size(titles); i++) {
		const json_t *title = json_array_get(titles, i);

		printf("%7s %9s  %s%s\n", size_text(number_at(title, "bytes")).text,
		       duration_text(title).text, text_at(title, "name"),
		       json_is_true(json_object_get(title, "damaged")) ? "  (damaged)" : "");
	}
}

int command_ls(char **argv)
{
	static const struct usage usage = { "exedra ls", NULL, 0, 0,
					    "List each title's size, length and name." };
	const struct option_spec options[] = { OPTION_STATE_DIR, OPTION_JSON, {} };
	struct title_entry *entries;
	struct store store;
	json_t *titles;
	int count;

	options_parse(argv, &usage, options);
	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return -1;
	count = catalogue_list(store.db, false, &entries);
	titles = count < 0 ? NULL : json_array();
	for (int i = 0; i < count; i++)
		json_array_append_new(titles, report_entry(&store, &entries[i]));
	free(entries);
	store_close(&store);
	return print_result(titles, print_titles);
}
