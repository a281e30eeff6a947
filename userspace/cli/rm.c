// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "store/title.h"

int command_rm(char **argv)
{
	static const struct usage usage = {
		"exedra rm", "NAME...", 1, ANY_NUMBER,
		"Remove titles. Those who are watching one can finish."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, {} };
	char **names = options_parse(argv, &usage, options);
	struct title_entry entry;
	struct store store;
	int err = 0;

	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	/* A mistyped name removes nothing. */
	for (char **name = names; *name && !err; name++)
		err = catalogue_find(store.db, *name, &entry) > 0 ? 0 : -1;
	for (char **name = names; *name && !err; name++)
		err = title_remove(&store, *name);
	store_close(&store);
	return err;
}
