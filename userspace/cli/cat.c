// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "store/title.h"

static int write_out(const struct store *store, const struct title *title)
{
	u8 *data = allocate_aligned(stride_bytes(&store->array));
	struct playback_read read = {};
	struct playback playback;
	int err = 0;

	playback_init(&playback, &title->desc, 0, title->desc.bytes);
	while (!err && playback_next_read(&playback, &read)) {
		size_t bytes = MIN(read.blocks * BLOCK_BYTES,
				   title->desc.bytes - read.first_block * BLOCK_BYTES);

		err = title_read(store, title, &read, data);
		if (!err && fwrite(data, 1, bytes, stdout) != bytes)
			err = fail("cannot write the output: %m");
	}
	free(data);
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
