// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "store/copies.h"

static int write_out(const struct store *store, const struct title *title)
{
	struct playback_read read = {};
	struct playback playback;
	struct copies copies;
	int err = 0;

	copies_init(&copies, store);
	playback_init(&playback, &title->desc, 0, title->desc.bytes);
	while (!err && playback_next_read(&playback, &read)) {
		size_t bytes = MIN(read.blocks * BLOCK_BYTES,
				   title->desc.bytes - read.first_block * BLOCK_BYTES);

		copies_gather(&copies, store, title, &read, false);
		if (copies.missing)
			err = copies_report_loss(&copies, store, title, &read);
		else if (fwrite(copies.data, 1, bytes, stdout) != bytes)
			err = fail("cannot write the output: %m");
	}
	copies_free(&copies);
	return err;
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
	if (!err) {
		err = write_out(&store, &title);
		title_close(&store, &title);
	}
	store_close(&store);
	return err;
}
