// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "cli/cli.h"
#include "store/haul.h"

static int begin(void *context, const struct title_entry *entry)
{
	return 0;
}

static int take(void *context, const u8 *data, size_t bytes)
{
	return write_all(STDOUT_FILENO, data, bytes) ? fail("cannot write the output: %m") : 0;
}

static void end(void *result, const struct title_entry *entry, int err)
{
	*(int *)result |= err;
}

int command_cat(char **argv)
{
	static const struct usage usage = {
		"exedra cat", "NAME", 1, 1, "Write a title to standard output, checking each block."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, {} };
	const char *name = *options_parse(argv, &usage, options);
	struct store store;
	struct title title;
	int err;

	if (store_open(&store, option_state_dir, STORE_READ))
		return -1;
	err = title_open_by_name(&store, name, &title);
	if (!err)
		haul_title(&store, &title, &(struct file_sink){ begin, take, end, &err, name });
	store_close(&store);
	return err;
}
