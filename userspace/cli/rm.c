// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "store/edit.h"

int command_rm(char **argv)
{
	static const struct usage usage = {
		"exedra rm", "NAME...", 1, ANY_NUMBER,
		"Remove titles. Those who are watching one can finish."
	};
	const char *recursive = NULL;
	const struct option_spec options[] = {
		{ "recursive", NULL, &recursive, "remove folders too, with all that they hold",
		  'r' },
		OPTION_STATE_DIR,
		{},
	};
	char **names = options_parse(argv, &usage, options);
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = edit_remove(&store, names, recursive);
	store_close(&store);
	return err;
}
