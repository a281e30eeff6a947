// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <math.h>

#include "base/error.h"
#include "model/layout.h"
#include "store/card.h"
#include "store/locks.h"

#define POPULARITY_SCALE 1e6

void card_free(struct card *card)
{
	for (u32 i = 0; i < DESCRIPTOR_COPIES; i++)
		free(card->shares[i].spans);
}

static u64 sum_of(const struct record_writer *descriptor)
{
	u64 sum = 0;

	if (descriptor->length >= sizeof(sum))
		memcpy(&sum, descriptor->data + descriptor->length - sizeof(sum), sizeof(sum));
	return le64toh(sum);
}

/* It must have just the blocks that the descriptor fills, or in format 1 the strides. */
static bool trim(const struct store *store, struct share *share, size_t bytes)
{
	u32 unit = store_has_slots(store) ? store->array.geometry.stride_blocks : 1;
	u32 blocks = div_round_up(bytes, BLOCK_BYTES);

	if (share->blocks != round_up(blocks, unit) || share->nr_spans > MAX_DESCRIPTOR_SPANS)
		return false;
	share->spans[share->nr_spans - 1].blocks -= share->blocks - blocks;
	share->blocks = blocks;
	return true;
}

/* Root writes there, and the catalogue may have been written by another user. */
int card_locate(const struct store *store, const struct title_entry *entry,
		const struct record_writer *descriptor, struct card *card)
{
	struct share *shares = allocate(store->nr_disks, sizeof(*shares));
	int err = space_of(store)->list(store, entry->id, USE_DESCRIPTOR, shares);
	bool sound = !store_has_slots(store) || entry->slot < store->array.slots;

	*card = (struct card){ *entry, descriptor ? descriptor->length : 0,
			       .descriptor_sum = descriptor ? sum_of(descriptor) : 0 };
	for (u32 disk = 0; disk < store->nr_disks && card->nr_copies < DESCRIPTOR_COPIES; disk++) {
		if (!shares[disk].nr_spans)
			continue;
		sound = sound && label_holds(&store->members[disk].label, &shares[disk]) &&
			(!descriptor || trim(store, &shares[disk], descriptor->length));
		card->disks[card->nr_copies] = disk;
		card->shares[card->nr_copies++] = shares[disk];
		shares[disk] = (struct share){};
	}
	shares_free(shares, store->nr_disks);
	if (descriptor && !card->nr_copies) {
		card->descriptor = descriptor->data;
		sound = sound && descriptor->length <= MAX_INLINE_BYTES;
	}
	if (err || sound)
		return err;
	return fail("the catalogue has wrong places for the records of title %" PRId64
		    "; " HOW_TO_RECOVER,
		    entry->id);
}

int card_claim(const struct store *store, const struct card *card)
{
	for (u32 i = 0; i < card->nr_copies; i++)
		if (space_of(store)->claim(store, card->entry.id, USE_DESCRIPTOR, card->disks[i],
					   &card->shares[i]))
			return -1;
	return 0;
}

static u8 *in_blocks(const struct record_writer *descriptor)
{
	return memcpy(allocate_aligned(round_up(descriptor->length, BLOCK_BYTES)), descriptor->data,
		      descriptor->length);
}

int card_write_descriptor(const struct store *store, const struct card *card,
			  const struct record_writer *descriptor, struct batch *batch)
{
	u8 *data = card->nr_copies ? in_blocks(descriptor) : NULL;
	int err = 0;

	for (u32 copy = 0; copy < card->nr_copies; copy++) {
		const struct share *share = &card->shares[copy];

		for (u32 i = 0; i < share->nr_spans && !err; i++) {
			const struct span *span = &share->spans[i];
			const struct extent extent = { card->disks[copy], span->blocks,
						       span->start * BLOCK_BYTES };

			if (store_target(store, extent.disk))
				err = batch_write(batch, &extent,
						  data + span->offset * BLOCK_BYTES);
		}
	}
	free(data);
	return err;
}

static int read_copy(const struct store *store, const struct card *card, u32 copy, u8 *data)
{
	const struct share *share = &card->shares[copy];
	const struct device *device = store_target(store, card->disks[copy]);
	int err = device ? 0 : -1;

	for (u32 i = 0; i < share->nr_spans && !err; i++)
		err = device_read(device, data + share->spans[i].offset * BLOCK_BYTES,
				  share->spans[i].blocks * BLOCK_BYTES,
				  share->spans[i].start * BLOCK_BYTES);
	return err;
}

int card_mend_descriptor(const struct store *store, const struct card *card, u32 copy,
			 const struct record_writer *descriptor)
{
	const struct device *device = store_target(store, card->disks[copy]);
	const struct share *share = &card->shares[copy];
	u8 *data = allocate_aligned(share->blocks * BLOCK_BYTES);
	bool wrong = read_copy(store, card, copy, data) ||
		     memcmp(data, descriptor->data, descriptor->length);
	int err = device ? 0 : -1;

	free(data);
	if (!wrong)
		return 0;
	data = in_blocks(descriptor);
	for (u32 i = 0; i < share->nr_spans && !err; i++)
		err = device_write(device, data + share->spans[i].offset * BLOCK_BYTES,
				   share->spans[i].blocks * BLOCK_BYTES,
				   share->spans[i].start * BLOCK_BYTES);
	free(data);
	return err || device_sync(device) ? -1 : 1;
}

static int decode_copy(const struct store *store, const struct card *card, u32 copy,
		       struct record_writer *record, struct descriptor *desc)
{
	if (read_copy(store, card, copy, record->data))
		return -1;
	if (card->descriptor_sum && card->descriptor_sum != sum_of(record))
		return fail("its descriptor on disk %u is damaged, or another's",
			    card->disks[copy]);
	return descriptor_decode(desc, record->data, record->length);
}

/* A disk that is being rebuilt goes last, since it may have an older title's in that place. */
int card_read_descriptor(const struct store *store, const struct card *card,
			 struct record_writer *record, struct descriptor *desc)
{
	u32 first = card->nr_copies && !store_device(store, card->disks[0]);
	int err = fail("its card points to no descriptor");

	*record = (struct record_writer){ .length = card->descriptor_bytes };
	if (card->descriptor) {
		record->data = duplicate(card->descriptor, record->length, 1);
		err = descriptor_decode(desc, record->data, record->length);
	} else {
		record->data = allocate_aligned(round_up(record->length, BLOCK_BYTES));
	}
	for (u32 i = 0; i < card->nr_copies && err; i++)
		err = decode_copy(store, card, (first + i) % card->nr_copies, record, desc);
	if (err)
		free(record->data);
	return err;
}

void card_encode_names(const struct title_entry *entry, struct record_writer *writer)
{
	record_put_u64(writer, entry->id);
	record_put_u64(writer, entry->added);
	record_put_u64(writer, llround(entry->popularity * POPULARITY_SCALE));
	record_put_string(writer, entry->name);
	record_put_string(writer, entry->striping.text);
	record_put_string(writer, entry->type);
}

void card_decode_names(struct title_entry *entry, struct record_reader *reader)
{
	entry->id = (s64)record_get_u64(reader);
	entry->added = (s64)record_get_u64(reader);
	entry->popularity = (double)record_get_u64(reader) / POPULARITY_SCALE;
	record_get_string(reader, entry->name, sizeof(entry->name));
	record_get_string(reader, entry->striping.text, sizeof(entry->striping.text));
	record_get_string(reader, entry->type, sizeof(entry->type));
	reader->overrun |= entry->id <= 0 || entry->id >= MAX_TITLE_ID ||
			   entry->popularity > MAX_POPULARITY || name_check(entry->name);
}
