// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "base/error.h"
#include "store/batch.h"
#include "store/directory.h"
#include "store/ingest.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/space.h"
#include "store/title.h"

static int reserve(struct store *store, const struct ingest *ingest, struct title *title)
{
	struct title_entry *entry = &title->entry;
	struct striping striping = ingest->striping;

	if (catalogue_reserve(store->db, entry, store->array.slots))
		return -1;
	if (!locks_set(store->locks, entry->id, LOCK_SOLE))
		return fail("cannot lock the new title: %m");
	if (striping_lay_out_title(&title->desc, ingest->sequence, &store->array.geometry,
				   &striping, &store->array.redundancy, entry->id))
		return -1;
	title->desc.checksums = allocate(title->desc.blocks, sizeof(u32));
	entry->added = time(NULL);
	entry->striping = striping_text(striping);
	entry->bytes = title->desc.bytes;
	entry->rounds = title->desc.sequence.rounds;
	return space_allocate(store, entry->id, &title->desc);
}

static int read_source(int fd, u8 *data, u64 offset, u64 file_bytes, size_t bytes)
{
	size_t wanted = MIN(bytes, file_bytes - offset);
	ssize_t got = pread(fd, data, wanted, (off_t)offset);

	if (got < 0)
		return fail("cannot read it: %m");
	if ((size_t)got < wanted)
		return fail("it shrank while it was being added");
	memset(data + wanted, 0, bytes - wanted);
	return 0;
}

static int copy_data(struct store *store, const struct ingest *ingest, struct descriptor *desc)
{
	u8 *data = allocate(desc->stride_blocks, BLOCK_BYTES);
	struct batch *batch = batch_new(store);
	struct playback_read read = {};
	struct playback playback;
	int err = 0;

	playback_init(&playback, desc, 0, desc->bytes);
	while (!err && playback_next_read(&playback, &read)) {
		u64 offset = read.first_block * BLOCK_BYTES;

		ingest->progress(ingest->name, offset, desc->bytes);
		err = read_source(ingest->fd, data, offset, desc->bytes, read.blocks * BLOCK_BYTES);
		for (u32 i = 0; !err && i < read.blocks; i++)
			desc->checksums[read.first_block + i] =
				block_checksum(data + i * BLOCK_BYTES);
		for (int copy = 0; !err && copy < COPIES; copy++)
			if (read.extent[copy].disk != NO_DISK &&
			    store_target(store, read.extent[copy].disk))
				err = batch_write(batch, &read.extent[copy], data);
	}
	if (!err && pread(ingest->fd, data, 1, (off_t)desc->bytes))
		err = fail("it grew while it was being added; wait until it is complete");
	err = err ?: batch_sync(batch);
	batch_free(batch);
	free(data);
	return err;
}

static int publish(struct store *store, const struct title *title)
{
	struct record_writer record;
	int err;

	descriptor_encode(&title->desc, &record);
	err = directory_write(store, &title->entry, &record) ?: sql_begin(store->db);
	if (!err) {
		for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
			err = membership_confirm(store, disk);
		err = sql_end(store->db,
			      err ?: catalogue_publish(store->db, &title->entry, &record));
	}
	free(record.data);
	return err;
}

/* A title that is reserved, hidden and unlocked is reaped by whoever comes next. */
int ingest_title(struct store *store, const struct ingest *ingest, struct title_entry *entry)
{
	struct title title = {};
	int err;

	if (title_check_name(ingest->name) || membership_begin_change(store))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (membership_exclude(store, disk))
			return -1;
	if (title_reap(store) || sql_begin(store->db))
		return -1;
	snprintf(title.entry.name, sizeof(title.entry.name), "%s", ingest->name);
	err = sql_end(store->db, reserve(store, ingest, &title));
	err = err ?: copy_data(store, ingest, &title.desc);
	err = err ?: publish(store, &title);
	*entry = title.entry;
	if (title.entry.id)
		title_close(store, &title);
	if (err) {
		char *cause = format_string("%s", error_message());

		title_reap(store);
		error_set("%s", cause);
		free(cause);
	}
	return err;
}
