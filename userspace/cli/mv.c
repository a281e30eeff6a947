// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "store/edit.h"

int command_mv(char **argv)
{
	static const struct usage usage = {
		"exedra mv", "OLD NEW", 2, 2,
		"Rename a title, or a folder with all that it holds, in one step.\nA NEW that ends with a slash is the folder that OLD goes into. Those who are watching can finish."
	};
	const char *replace = NULL;
	const struct option_spec options[] = {
		{ "replace", NULL, &replace, "remove any title that has one of the new names" },
		OPTION_STATE_DIR,
		{},
	};
	char **names = options_parse(argv, &usage, options);
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = edit_rename(&store, names[0], names[1], replace);
	store_close(&store);
	return err;
}
