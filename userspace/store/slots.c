// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/membership.h"
#include "store/slots.h"

#define SCAN_SLOTS 256
#define SLOT_COPIES 2

static const struct record_type slot_type = { "directory slot", "EXEDRATL", 1 };

int slots_reserve(const struct store *store, struct title_entry *entry)
{
	s64 slot = 0;

	if (sql_number(store->db, &slot,
		       "SELECT min(n) FROM (SELECT 0 AS n UNION ALL SELECT slot + 1 FROM titles)"
		       " WHERE NOT EXISTS (SELECT 1 FROM titles WHERE slot = n)",
		       "") < 0)
		return -1;
	if (slot >= store->array.slots)
		return fail_as(
			ENOSPC,
			"the array is full: it holds at most %u titles, since " HOW_TO_UPGRADE,
			store->array.slots);
	entry->slot = slot;
	return sql_run(store->db, "UPDATE titles SET slot = ? WHERE id = ?", "ii", slot, entry->id);
}

/* It names its disk, so a disk that is formatted or rebuilt needs no clearing. */
static void encode_slot(const struct card *card, const struct label *label,
			struct record_writer *writer)
{
	record_begin(writer, &slot_type);
	record_put(writer, label->uuid, sizeof(uuid_t));
	card_encode_names(&card->entry, writer);
	record_put_u32(writer, card->descriptor_bytes);
	record_put_u32(writer, card->nr_copies);
	for (u32 i = 0; i < card->nr_copies; i++) {
		record_put_u32(writer, card->disks[i]);
		share_encode_strides(&card->shares[i], label->array.geometry.stride_blocks, writer);
	}
	record_end(writer);
}

/* Returns 1 for a title, and 0 for an empty slot. Free @card in any case. */
static int decode_slot(const struct store *store, u32 disk, const u8 *data, struct card *card)
{
	struct record_reader reader;
	uuid_t uuid;

	*card = (struct card){ .entry.media = true };
	if (!record_has_magic(&slot_type, data, SLOT_BYTES))
		return 0;
	if (record_open(&reader, &slot_type, data, SLOT_BYTES))
		return -1;
	record_get(&reader, uuid, sizeof(uuid));
	if (uuid_compare(uuid, store->members[disk].label.uuid))
		return 0;
	card_decode_names(&card->entry, &reader);
	card->entry.modified_ns = (s64)((u64)card->entry.added * NS_PER_S);
	card->descriptor_bytes = record_get_u32(&reader);
	card->nr_copies = record_get_u32(&reader);
	reader.overrun |= card->nr_copies > SLOT_COPIES || !card->descriptor_bytes;
	for (u32 i = 0; i < card->nr_copies && !reader.overrun; i++) {
		card->disks[i] = record_get_u32(&reader);
		card->shares[i].blocks = div_round_up(card->descriptor_bytes, BLOCK_BYTES);
		share_decode_strides(&card->shares[i], store->array.geometry.stride_blocks,
				     &reader);
		reader.overrun |= card->disks[i] >= store->nr_disks;
	}
	return reader.overrun ? fail("the directory slot is invalid") : 1;
}

static u64 slot_offset(u32 number)
{
	return DIRECTORY_OFFSET + number * SLOT_BYTES;
}

/* The slot that lies beside one copy, in a buffer for the disk. */
static u8 *make_slot(const struct store *store, const struct card *card, u32 copy)
{
	u8 *data = allocate_aligned(SLOT_BYTES);
	struct record_writer record;

	encode_slot(card, &store->members[card->disks[copy]].label, &record);
	memcpy(data, record.data, MIN(record.length, SLOT_BYTES));
	free(record.data);
	return data;
}

/* It frees @data. */
static int put(const struct store *store, const struct card *card, u32 copy, u8 *data)
{
	const struct device *device = store_target(store, card->disks[copy]);
	int err = device ? device_write(device, data, SLOT_BYTES, slot_offset(card->entry.slot)) :
			   -1;

	free(data);
	return err ?: device_sync(device);
}

static bool is_stale(const struct store *store, u32 disk)
{
	return store->roster.bays[disk].state == BAY_STALE;
}

int slots_write(const struct store *store, const struct card *card)
{
	for (u32 i = 0; i < card->nr_copies; i++)
		if (!is_stale(store, card->disks[i]) &&
		    put(store, card, i, make_slot(store, card, i)))
			return -1;
	return 0;
}

static int erase(struct store *store, const struct card *card)
{
	int err = membership_begin_change(store);

	for (u32 i = 0; i < card->nr_copies && !err; i++) {
		err = membership_exclude(store, card->disks[i]);
		if (!err && !is_stale(store, card->disks[i]))
			err = put(store, card, i, allocate_aligned(SLOT_BYTES));
	}
	if (err || sql_begin(store->db))
		return -1;
	for (u32 i = 0; i < card->nr_copies && !err; i++)
		err = membership_confirm(store, card->disks[i]);
	return sql_end(store->db,
		       err   ?:
			       sql_run(store->db, "UPDATE titles SET slot = NULL WHERE id = ?", "i",
				       card->entry.id));
}

/* Frees the slot in the catalogue too, once no disk that counts has it. */
int slots_erase(struct store *store, const struct title_entry *entry)
{
	struct card card;
	int err = card_locate(store, entry, NULL, &card) ?: erase(store, &card);

	card_free(&card);
	return err;
}

static bool is_right(const struct store *store, const struct card *card, u32 copy)
{
	const struct device *device = store_target(store, card->disks[copy]);
	u8 *right = make_slot(store, card, copy), *found = allocate_aligned(SLOT_BYTES);
	bool same = device &&
		    !device_read(device, found, SLOT_BYTES, slot_offset(card->entry.slot)) &&
		    !memcmp(found, right, SLOT_BYTES);

	free(found);
	free(right);
	return same;
}

/* In a transaction, so that the title is not removed, and its slot reused, under the write. */
int slots_mend(const struct store *store, const struct card *card, u32 copy)
{
	int hidden;

	if (is_right(store, card, copy))
		return 0;
	if (sql_begin(store->db))
		return -1;
	hidden = entries_is_hidden(store->db, card->entry.id, NULL);
	return sql_end(store->db, hidden ? MIN(hidden, 0) : put(store, card, copy, make_slot(store, card, copy))) ?:
		       !hidden;
}

u32 slots_scan(const struct store *store, u32 disk, struct card **cards, size_t *count)
{
	const struct device *device = store_target(store, disk);
	u8 *batch = allocate_aligned(SCAN_SLOTS * SLOT_BYTES);
	bool whole = false;
	u32 unreadable = 0;

	for (u32 number = 0; number < store->array.slots; number++) {
		u8 *data = batch + number % SCAN_SLOTS * SLOT_BYTES;
		struct card card = {};
		int found = -1;

		if (data == batch)
			whole = !device_read(device, batch,
					     MIN(store->array.slots - number, SCAN_SLOTS) *
						     SLOT_BYTES,
					     slot_offset(number));
		if (whole || !device_read(device, data, SLOT_BYTES, slot_offset(number)))
			found = decode_slot(store, disk, data, &card);
		if (found < 0 && !unreadable++)
			notice("warning: slot %u of %s: %s", number, device->path, error_message());
		if (found <= 0) {
			card_free(&card);
			continue;
		}
		card.entry.slot = number;
		*cards = grow(*cards, *count, sizeof(**cards));
		(*cards)[(*count)++] = card;
	}
	free(batch);
	return unreadable;
}
