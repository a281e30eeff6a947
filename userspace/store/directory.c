// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/error.h"
#include "store/directory.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/names.h"

#define SCAN_SLOTS 256
#define POPULARITY_SCALE 1e6

static const struct record_type slot_type = { "directory slot", "EXEDRATL", 1 };

void slot_free(struct slot *slot)
{
	for (u32 i = 0; i < DESCRIPTOR_COPIES; i++)
		free(slot->shares[i].strides);
}

static int invalid_place(const struct slot *slot)
{
	return fail("the catalogue has wrong places for the records of title %" PRId64
		    "; " HOW_TO_RECOVER,
		    slot->entry.id);
}

/* Root writes there, and the catalogue may have been written by another user. */
static int check_places(const struct store *store, const struct slot *slot)
{
	if (slot->entry.slot >= store->array.slots)
		return invalid_place(slot);
	for (u32 copy = 0; copy < slot->nr_copies; copy++) {
		const struct label *label = &store->members[slot->disks[copy]].label;
		const struct share *share = &slot->shares[copy];

		for (u32 i = 0; i < share->nr_strides; i++)
			if (share->strides[i] < label->first_stride ||
			    share->strides[i] >= label->end_stride)
				return invalid_place(slot);
	}
	return 0;
}

/* Each copy must have just the strides that the descriptor fills. */
static int set_length(const struct store *store, struct slot *slot, size_t bytes)
{
	u64 strides = div_round_up(bytes, stride_bytes(&store->array));

	slot->descriptor_bytes = bytes;
	for (u32 copy = 0; copy < slot->nr_copies; copy++)
		if (slot->shares[copy].nr_strides != strides || strides > MAX_DESCRIPTOR_STRIDES)
			return invalid_place(slot);
	return 0;
}

/* Where the catalogue has put the title's copies. Free @slot even on failure. */
static int locate(const struct store *store, const struct title_entry *entry, struct slot *slot)
{
	*slot = (struct slot){ .entry = *entry };
	for (u32 disk = 0; disk < store->nr_disks && slot->nr_copies < DESCRIPTOR_COPIES; disk++) {
		struct share *share = &slot->shares[slot->nr_copies];

		if (catalogue_descriptor_strides(store->db, entry->id, disk, share))
			return -1;
		if (share->nr_strides)
			slot->disks[slot->nr_copies++] = disk;
	}
	return check_places(store, slot);
}

/* It names its disk, so a disk that is formatted or rebuilt needs no clearing. */
static void encode_slot(const struct slot *slot, const uuid_t disk_uuid,
			struct record_writer *writer)
{
	record_begin(writer, &slot_type);
	record_put(writer, disk_uuid, sizeof(uuid_t));
	record_put_u64(writer, slot->entry.id);
	record_put_u64(writer, slot->entry.added);
	record_put_u64(writer, llround(slot->entry.popularity * POPULARITY_SCALE));
	record_put_string(writer, slot->entry.name);
	record_put_string(writer, slot->entry.striping.text);
	record_put_string(writer, slot->entry.type);
	record_put_u32(writer, slot->descriptor_bytes);
	record_put_u32(writer, slot->nr_copies);
	for (u32 i = 0; i < slot->nr_copies; i++) {
		record_put_u32(writer, slot->disks[i]);
		record_put_array(writer, slot->shares[i].strides, slot->shares[i].nr_strides);
	}
	record_end(writer);
}

/* Returns 1 for a title, and 0 for an empty slot. Free @slot in any case. */
static int decode_slot(const struct store *store, u32 disk, const u8 *data, struct slot *slot)
{
	struct record_reader reader;
	uuid_t uuid;
	u32 strides;

	*slot = (struct slot){};
	if (!record_has_magic(&slot_type, data, SLOT_BYTES))
		return 0;
	if (record_open(&reader, &slot_type, data, SLOT_BYTES))
		return -1;
	record_get(&reader, uuid, sizeof(uuid));
	if (uuid_compare(uuid, store->members[disk].label.uuid))
		return 0;
	slot->entry.id = (s64)record_get_u64(&reader);
	slot->entry.added = (s64)record_get_u64(&reader);
	slot->entry.popularity = (double)record_get_u64(&reader) / POPULARITY_SCALE;
	record_get_string(&reader, slot->entry.name, sizeof(slot->entry.name));
	record_get_string(&reader, slot->entry.striping.text, sizeof(slot->entry.striping.text));
	record_get_string(&reader, slot->entry.type, sizeof(slot->entry.type));
	slot->descriptor_bytes = record_get_u32(&reader);
	slot->nr_copies = record_get_u32(&reader);
	strides = div_round_up(slot->descriptor_bytes, stride_bytes(&store->array));
	reader.overrun |= slot->nr_copies > DESCRIPTOR_COPIES || !strides || slot->entry.id <= 0 ||
			  slot->entry.id >= MAX_TITLE_ID;
	for (u32 i = 0; i < slot->nr_copies && !reader.overrun; i++) {
		slot->disks[i] = record_get_u32(&reader);
		slot->shares[i] = (struct share){ record_get_array(&reader, strides), strides };
		reader.overrun |= slot->disks[i] >= store->nr_disks;
	}
	return reader.overrun || name_check(slot->entry.name) ?
		       fail("the directory slot is invalid") :
		       1;
}

static u64 slot_offset(u32 number)
{
	return DIRECTORY_OFFSET + number * SLOT_BYTES;
}

enum put_mode { PUT_WRITE, PUT_IF_WRONG, PUT_LOOK };

/* Returns 0 if the disk had it right already, and otherwise 1. */
static int put(const struct device *device, const void *data, size_t length, u64 offset,
	       enum put_mode mode)
{
	size_t padded = round_up(length, SLOT_BYTES);
	u8 *buffer = allocate_aligned(padded);
	int wrong = mode == PUT_WRITE || device_read(device, buffer, padded, offset) ||
		    memcmp(buffer, data, length);

	if (wrong && mode != PUT_LOOK) {
		memset(buffer + length, 0, padded - length);
		memcpy(buffer, data, length);
		if (device_write(device, buffer, padded, offset) || device_sync(device))
			wrong = -1;
	}
	free(buffer);
	return wrong;
}

static int put_descriptor(const struct store *store, const struct slot *slot, u32 copy,
			  const struct record_writer *descriptor, enum put_mode mode)
{
	const struct device *device = store_target(store, slot->disks[copy]);
	u64 stride = stride_bytes(&store->array);
	int wrote = device ? 0 : -1;

	/* -1 has every bit, so an error stays. */
	for (u32 i = 0; i < slot->shares[copy].nr_strides && wrote >= 0; i++)
		wrote |= put(device, descriptor->data + i * stride,
			     MIN(stride, descriptor->length - i * stride),
			     slot->shares[copy].strides[i] * stride, mode);
	return wrote;
}

static int put_slot(const struct store *store, const struct slot *slot, u32 copy,
		    enum put_mode mode)
{
	const struct member *member = &store->members[slot->disks[copy]];
	struct record_writer record;
	int wrote;

	encode_slot(slot, member->label.uuid, &record);
	wrote = put(&member->device, record.data, record.length, slot_offset(slot->entry.slot),
		    mode);
	free(record.data);
	return wrote;
}

static bool is_stale(const struct store *store, u32 disk)
{
	return store->roster.bays[disk].state == BAY_STALE;
}

/* The slots go last, so that none points to what is not there. */
int directory_write(const struct store *store, const struct title_entry *entry,
		    const struct record_writer *descriptor)
{
	struct slot slot;
	int err = locate(store, entry, &slot) ?: set_length(store, &slot, descriptor->length);

	for (u32 i = 0; i < slot.nr_copies && err >= 0; i++)
		if (!is_stale(store, slot.disks[i]))
			err = put_descriptor(store, &slot, i, descriptor, PUT_WRITE);
	for (u32 i = 0; i < slot.nr_copies && err >= 0; i++)
		if (!is_stale(store, slot.disks[i]))
			err = put_slot(store, &slot, i, PUT_WRITE);
	slot_free(&slot);
	return MIN(err, 0);
}

static int erase(struct store *store, const struct slot *slot)
{
	int err = membership_begin_change(store);

	for (u32 i = 0; i < slot->nr_copies && !err; i++) {
		u32 disk = slot->disks[i];

		err = membership_exclude(store, disk);
		if (!err && !is_stale(store, disk))
			err = MIN(put(store_target(store, disk), "", 1,
				      slot_offset(slot->entry.slot), PUT_WRITE),
				  0);
	}
	if (err || sql_begin(store->db))
		return -1;
	for (u32 i = 0; i < slot->nr_copies && !err; i++)
		err = membership_confirm(store, slot->disks[i]);
	return sql_end(store->db, err ?: catalogue_free_slot(store->db, slot->entry.id));
}

/* Frees the slot in the catalogue too, once no disk that counts has it. */
int directory_erase(struct store *store, const struct title_entry *entry)
{
	struct slot slot;
	int err = locate(store, entry, &slot) ?: erase(store, &slot);

	slot_free(&slot);
	return err;
}

/* In a transaction, so that the title is not removed, and its slot reused, under the write. */
static int mend_slot(const struct store *store, const struct slot *slot, u32 copy)
{
	int wrote;

	if (!put_slot(store, slot, copy, PUT_LOOK))
		return 0;
	if (sql_begin(store->db))
		return -1;
	wrote = catalogue_is_hidden(store->db, slot->entry.id, NULL);
	wrote = wrote ? MIN(wrote, 0) : put_slot(store, slot, copy, PUT_WRITE);
	return sql_end(store->db, MIN(wrote, 0)) ?: wrote;
}

int directory_mend(const struct store *store, const struct title *title, u32 disk)
{
	struct record_writer descriptor;
	struct slot slot;
	int count = locate(store, &title->entry, &slot);

	descriptor_encode(&title->desc, &descriptor);
	count = count ?: set_length(store, &slot, descriptor.length);
	for (u32 i = 0; i < slot.nr_copies && count >= 0; i++) {
		int wrote;

		if (disk == NO_DISK ? !store_device(store, slot.disks[i]) : slot.disks[i] != disk)
			continue;
		wrote = put_descriptor(store, &slot, i, &descriptor, PUT_IF_WRONG);
		wrote |= wrote < 0 ? 0 : mend_slot(store, &slot, i);
		count = wrote < 0 ? -1 : count + wrote;
	}
	free(descriptor.data);
	slot_free(&slot);
	return count;
}

u32 directory_scan(const struct store *store, u32 disk, struct slot **slots, size_t *count)
{
	const struct device *device = store_target(store, disk);
	u8 *batch = allocate_aligned(SCAN_SLOTS * SLOT_BYTES);
	bool whole = false;
	u32 unreadable = 0;

	for (u32 number = 0; number < store->array.slots; number++) {
		u8 *data = batch + number % SCAN_SLOTS * SLOT_BYTES;
		struct slot slot = {};
		int found = -1;

		if (data == batch)
			whole = !device_read(device, batch,
					     MIN(store->array.slots - number, SCAN_SLOTS) *
						     SLOT_BYTES,
					     slot_offset(number));
		if (whole || !device_read(device, data, SLOT_BYTES, slot_offset(number)))
			found = decode_slot(store, disk, data, &slot);
		if (found < 0 && !unreadable++)
			notice("warning: slot %u of %s: %s", number, device->path, error_message());
		if (found <= 0) {
			slot_free(&slot);
			continue;
		}
		slot.entry.slot = number;
		*slots = grow(*slots, *count, sizeof(**slots));
		(*slots)[(*count)++] = slot;
	}
	free(batch);
	return unreadable;
}

int directory_read_descriptor(const struct store *store, const struct slot *slot, u32 copy,
			      struct descriptor *desc)
{
	const struct device *device = store_target(store, slot->disks[copy]);
	size_t padded = round_up(slot->descriptor_bytes, SLOT_BYTES);
	u64 stride = stride_bytes(&store->array);
	u8 *data = allocate_aligned(padded);
	int err = device ? 0 : -1;

	for (u32 i = 0; i < slot->shares[copy].nr_strides && !err; i++)
		err = device_read(device, data + i * stride, MIN(stride, padded - i * stride),
				  slot->shares[copy].strides[i] * stride);
	err = err ?: descriptor_decode(desc, data, slot->descriptor_bytes);
	free(data);
	return err;
}
