// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "store/recordings.h"
#include "store/names.h"
#include "base/units.h"
#include "cli/cli.h"
#include "store/haul.h"

struct writing {
	u64 skipped_bytes; /* that are still to be left out */
	int err;
};

static int begin(void *context, const struct title_entry *entry)
{
	return 0;
}

static int take(void *context, const u8 *data, size_t bytes)
{
	struct writing *writing = context;
	size_t skipped = MIN(writing->skipped_bytes, bytes);

	writing->skipped_bytes -= skipped;
	return write_all(STDOUT_FILENO, data + skipped, bytes - skipped) ?
		       fail("cannot write the output: %m") :
		       0;
}

static void end(void *writing, const struct title_entry *entry, int err)
{
	((struct writing *)writing)->err |= err;
}

/* It closes @title. */
static int write_title(struct store *store, struct title *title, const char *name, u64 first_byte)
{
	struct writing writing = { first_byte };

	haul_title(store, title, &(struct file_sink){ begin, take, end, &writing, name });
	return writing.err;
}

/* Returns 1 once *@byte is past @part, and 0 if that has been bound or dropped since it was found. */
static int write_part(struct store *store, const struct part *part, u64 *byte)
{
	const struct footage *footage = &part->footage;
	struct title title;
	int found = entries_get(store->db, part->id, &title.entry);

	if (found > 0)
		found = store_reload(store) ?: title_open(store, &title);
	if (found <= 0)
		return found;
	/* The first keeps its copy of the head, so that what is left of a recording still plays. */
	found = write_title(store, &title, NULL,
			    *byte ? part->bytes -
					    (footage->end_byte - MAX(*byte, footage->first_byte)) :
				    0);
	*byte = footage->end_byte;
	return found ?: 1;
}

/* As far as it had come when this began. Returns 0 if there is no such recording. */
static int write_recording(struct store *store, const char *name)
{
	struct part part = {};
	int found = recordings_part_before(store->db, name, NO_END, &part);
	u64 end_byte = part.footage.end_byte;

	for (u64 byte = 0; found > 0 && byte < end_byte;) {
		found = recordings_part_from(store->db, name, byte, &part);
		if (found > 0 && byte && part.footage.first_byte > byte)
			notice("warning: %s from the middle of it have been removed",
			       size_text(part.footage.first_byte - byte).text);
		if (found > 0)
			found = write_part(store, &part, &byte) < 0 ? -1 : 1;
		else if (!found)
			found = fail("the recording has been removed meanwhile");
	}
	footage_free(&part.footage);
	return found;
}

int command_cat(char **argv)
{
	static const struct usage usage = {
		"exedra cat", "NAME", 1, 1,
		"Write a title, or all of a recording, to standard output, checking each block."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, {} };
	const char *name = *options_parse(argv, &usage, options);
	struct store store;
	struct title title;
	char *key;
	int err;

	if (store_open(&store, option_state_dir, STORE_READ))
		return -1;
	key = name_folder_key(name);
	err = write_recording(&store, key);
	if (!err)
		err = title_open_by_name(&store, name, &title) ?:
								 write_title(&store, &title, name, 0);
	free(key);
	store_close(&store);
	return MIN(err, 0);
}
