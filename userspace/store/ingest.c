// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <time.h>

#include "base/error.h"
#include "model/layout.h"
#include "store/batch.h"
#include "store/directory.h"
#include "store/ingest.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/names.h"
#include "store/space.h"
#include "store/title.h"

/* For a descriptor, and for a disk that gets more than its share. */
#define SPARE_STRIDES 2

static int choose_partition(const struct store *store, const struct ingest *ingest,
			    struct disk_range *disks)
{
	const struct costing costing = store_costing(store);
	u64 bytes = sequence_bytes(ingest->sequence) * (store_is_mirrored(store) ? COPIES : 1);
	struct partition_loads loads = {};

	*disks = store_partition(store, ingest->replaces ? ingest->replaces->first_disk : 0);
	if (ingest->replaces || disks->count == store->nr_disks)
		return 0;
	if (catalogue_popularity(store->db, loads.popularity))
		return -1;
	for (u32 i = 0; i < store->nr_disks; i++) {
		const struct label *label = &store->members[i].label;
		struct disk_range its = store_partition(store, i);
		u32 used;

		if (catalogue_used_strides(store->db, i, &used))
			return -1;
		loads.full[its.first] |=
			div_round_up(bytes / its.count, stride_bytes(&store->array)) +
				SPARE_STRIDES >
			label->end_stride - label->first_stride - used;
	}
	*disks = layout_choose_partition(&costing, store->array.geometry.round_ms, &loads,
					 ingest->sequence, ingest->popularity);
	return 0;
}

static int reserve(struct store *store, const struct ingest *ingest, struct title *title)
{
	const struct costing costing = store_costing(store);
	struct title_entry *entry = &title->entry;
	struct striping striping = ingest->striping;
	struct disk_range disks;

	if (catalogue_reserve(store->db, entry, store->array.slots, !ingest->replaces))
		return -1;
	if (!locks_set(store->locks, entry->id, LOCK_SOLE))
		return fail("cannot lock the new title: %m");
	if (choose_partition(store, ingest, &disks) ||
	    layout_title(&title->desc, ingest->sequence, &store->array.geometry, &costing,
			 &striping, disks, entry->id))
		return -1;
	title->desc.checksums = allocate(title->desc.blocks, sizeof(u32));
	entry->added = ingest->replaces ? ingest->replaces->added : time(NULL);
	entry->striping = striping_text(striping);
	entry->popularity = ingest->popularity;
	snprintf(entry->type, sizeof(entry->type), "%s", ingest->type);
	return space_allocate(store, entry->id, &title->desc);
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

		err = ingest->read(ingest->source, data, offset, read.blocks * BLOCK_BYTES);
		for (u32 i = 0; !err && i < read.blocks; i++)
			desc->checksums[read.first_block + i] =
				block_checksum(data + i * BLOCK_BYTES);
		for (int copy = 0; !err && copy < COPIES; copy++)
			if (read.extent[copy].disk != NO_DISK &&
			    store_target(store, read.extent[copy].disk))
				err = batch_write(batch, &read.extent[copy], data);
	}
	err = err ?: batch_sync(batch);
	batch_free(batch);
	free(data);
	return err;
}

static int hide_replaced(sqlite3 *db, const struct title_entry *old)
{
	struct title_entry now;

	if (catalogue_find(db, old->name, &now) <= 0 || now.id != old->id)
		return fail("it has been removed meanwhile");
	return catalogue_hide(db, old->id);
}

static int publish(struct store *store, const struct title *title,
		   const struct title_entry *replaces)
{
	struct record_writer record;
	int err;

	/* Viewers may open it as soon as it is committed. */
	locks_set(store->locks, title->entry.id, LOCK_SHARED);
	descriptor_encode(&title->desc, &record);
	err = directory_write(store, &title->entry, &record) ?: sql_begin(store->db);
	if (!err) {
		for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
			err = membership_confirm(store, disk);
		if (!err && replaces)
			err = hide_replaced(store->db, replaces);
		err = sql_end(store->db,
			      err ?: catalogue_publish(store->db, &title->entry, &record));
	}
	free(record.data);
	return err;
}

/* Before even a label is written. */
static int check_fits_strides(const struct store *store, const struct ingest *ingest)
{
	const struct costing costing = store_costing(store);
	struct striping striping = ingest->striping;
	struct descriptor desc = {};
	struct disk_range disks;
	int err = choose_partition(store, ingest, &disks) ?:
			  layout_title(&desc, ingest->sequence, &store->array.geometry, &costing,
				       &striping, disks, 0);

	descriptor_free(&desc);
	return err;
}

/* A title that is reserved, hidden and unlocked is reaped by whoever comes next. */
int ingest_title(struct store *store, const struct ingest *ingest, struct title_entry *entry)
{
	struct title title = {};
	int err;

	if (name_check(ingest->name) || check_fits_strides(store, ingest) ||
	    membership_begin_change(store))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (membership_exclude(store, disk))
			return -1;
	if (title_reap(store) || sql_begin(store->db))
		return -1;
	snprintf(title.entry.name, sizeof(title.entry.name), "%s", ingest->name);
	err = sql_end(store->db, reserve(store, ingest, &title));
	err = err ?: copy_data(store, ingest, &title.desc);
	if (!err)
		title_describe(store, &title.desc, &title.entry);
	err = err ?: publish(store, &title, ingest->replaces);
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
