// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/journal_record.h"
#include "store/locks.h"

/* Far more than will ever be written, and far from overflowing. */
#define MAX_PAGE (1ULL << 60)

enum note_kind {
	NOTE_DROP = 1,
	NOTE_FILE,
	NOTE_MEDIA,
	NOTE_FOLDER_DROP,
	NOTE_FOLDER,
	NOTE_NUMBERED_FILE,
	NOTE_NUMBERED_MEDIA
};

static const struct record_type page_type = { "journal page", "EXEDRAJP", 1 };
static const struct record_type anchor_type = { "journal anchor", "EXEDRAJA", 1 };

void page_encode(const struct page_head *head, const struct record_writer *notes,
		 struct record_writer *writer)
{
	record_begin(writer, &page_type);
	record_put(writer, head->array, sizeof(uuid_t));
	record_put_u64(writer, head->number);
	record_put_u64(writer, head->generation);
	record_put_u64(writer, head->first);
	record_put_u64(writer, head->tail);
	record_put_u32(writer, head->last);
	if (notes->length)
		record_put(writer, notes->data, notes->length);
	record_end(writer);
}

static int open_page(struct page_head *head, struct record_reader *notes, const void *data,
		     size_t length)
{
	if (record_open(notes, &page_type, data, length))
		return -1;
	record_get(notes, head->array, sizeof(uuid_t));
	head->number = record_get_u64(notes);
	head->generation = record_get_u64(notes);
	head->first = record_get_u64(notes);
	head->tail = record_get_u64(notes);
	head->last = record_get_u32(notes);
	if (notes->overrun || head->number >= MAX_PAGE || head->first > head->number ||
	    head->tail > head->first || head->generation >= INT64_MAX)
		return fail("the journal page is invalid");
	return 0;
}

void note_encode_card(const struct card *card, struct record_writer *notes)
{
	record_put_u32(notes,
		       (card->entry.inode ? NOTE_NUMBERED_FILE : NOTE_FILE) + card->entry.media);
	if (card->entry.inode)
		record_put_u64(notes, card->entry.inode);
	card_encode_names(&card->entry, notes);
	record_put_u64(notes, card->entry.modified_ns);
	record_put_u32(notes, card->descriptor_bytes);
	record_put_u32(notes, card->nr_copies);
	for (u32 i = 0; i < card->nr_copies; i++) {
		record_put_u32(notes, card->disks[i]);
		share_encode(&card->shares[i], notes);
	}
	if (card->nr_copies)
		record_put_u64(notes, card->descriptor_sum);
	else if (card->descriptor_bytes)
		record_put(notes, card->descriptor, card->descriptor_bytes);
}

void note_encode_drop(s64 id, struct record_writer *notes)
{
	record_put_u32(notes, NOTE_DROP);
	record_put_u64(notes, id);
}

void note_encode_folder(const struct folder *folder, struct record_writer *notes)
{
	record_put_u32(notes, folder->removed ? NOTE_FOLDER_DROP : NOTE_FOLDER);
	record_put_u64(notes, folder->inode);
	if (folder->removed)
		return;
	record_put_u64(notes, folder->modified_ns);
	record_put_string(notes, folder->name);
}

void note_to_folder(const struct note *note, struct folder *folder)
{
	const struct title_entry *entry = &note->card.entry;

	*folder = (struct folder){ entry->id, .modified_ns = entry->modified_ns, .kept = true,
				   .removed = note->dropped };
	memcpy(folder->name, entry->name, sizeof(folder->name));
}

static void decode_folder(struct title_entry *entry, struct record_reader *notes)
{
	entry->id = (s64)record_get_u64(notes);
	entry->modified_ns = (s64)record_get_u64(notes);
	record_get_string(notes, entry->name, sizeof(entry->name));
	notes->overrun |= !(entry->id % 2) ||
			  (entry->id == ROOT_INODE ? !!*entry->name : !!name_check(entry->name));
}

static void decode_card(struct card *card, struct record_reader *notes)
{
	card_decode_names(&card->entry, notes);
	card->entry.modified_ns = (s64)record_get_u64(notes);
	card->descriptor_bytes = record_get_u32(notes);
	card->nr_copies = record_get_u32(notes);
	notes->overrun |=
		card->nr_copies > DESCRIPTOR_COPIES ||
		(card->nr_copies ? !card->descriptor_bytes : card->descriptor_bytes > notes->left);
	for (u32 i = 0; i < card->nr_copies && !notes->overrun; i++) {
		card->disks[i] = record_get_u32(notes);
		card->shares[i].blocks = div_round_up(card->descriptor_bytes, BLOCK_BYTES);
		share_decode(&card->shares[i], notes);
		notes->overrun |= card->disks[i] >= MAX_DISKS;
	}
	if (card->nr_copies)
		card->descriptor_sum = record_get_u64(notes);
	if (card->nr_copies || notes->overrun)
		return;
	card->descriptor = notes->data;
	notes->data += card->descriptor_bytes;
	notes->left -= card->descriptor_bytes;
}

static int decode_note(struct note *note, struct record_reader *notes)
{
	struct title_entry *entry = &note->card.entry;
	u32 kind;

	*note = (struct note){ .card.entry.slot = NO_SLOT, .bytes = notes->left };
	kind = record_get_u32(notes);
	note->dropped = kind == NOTE_DROP || kind == NOTE_FOLDER_DROP;
	note->of_folder = kind == NOTE_FOLDER || kind == NOTE_FOLDER_DROP;
	entry->media = kind == NOTE_MEDIA || kind == NOTE_NUMBERED_MEDIA;
	if (kind > NOTE_NUMBERED_MEDIA)
		return fail(
			"the journal has a note of kind %u, which this Exedra lacks: upgrade it",
			kind);
	if (kind >= NOTE_NUMBERED_FILE) {
		entry->inode = (s64)record_get_u64(notes);
		notes->overrun |= entry->inode <= ROOT_INODE || entry->inode >= MAX_TITLE_ID;
	}
	if (note->dropped)
		entry->id = (s64)record_get_u64(notes);
	else if (note->of_folder)
		decode_folder(entry, notes);
	else
		decode_card(&note->card, notes);
	if (!kind || notes->overrun || entry->id <= 0 || entry->id >= MAX_TITLE_ID)
		return fail("the journal has an invalid note");
	note->bytes -= notes->left;
	return 0;
}

void notes_free(struct note *notes, int count)
{
	for (int i = 0; i < count; i++)
		card_free(&notes[i].card);
	free(notes);
}

int page_decode_head(struct page_head *head, const void *data, size_t length)
{
	struct record_reader reader;

	if (open_page(head, &reader, data, length))
		return -1;
	return (int)(reader.data + reader.left + sizeof(u64) - (const u8 *)data);
}

int page_decode(struct page_head *head, struct note **notes, const void *data, size_t length)
{
	struct record_reader reader;
	int count = 0, err = open_page(head, &reader, data, length);

	*notes = NULL;
	while (!err && reader.left) {
		*notes = grow(*notes, count, sizeof(**notes));
		err = decode_note(&(*notes)[count++], &reader);
	}
	if (!err)
		return count;
	notes_free(*notes, count);
	*notes = NULL;
	return -1;
}

void anchor_append(struct anchor *anchor, const struct page_run *run)
{
	anchor->runs = grow(anchor->runs, anchor->nr_runs, sizeof(*anchor->runs));
	anchor->runs[anchor->nr_runs++] = *run;
}

void anchor_encode(const struct anchor *anchor, struct record_writer *writer)
{
	record_begin(writer, &anchor_type);
	record_put(writer, anchor->disk, sizeof(uuid_t));
	record_put_u64(writer, anchor->tail);
	record_put_u64(writer, anchor->head);
	for (u32 i = 0; i < anchor->nr_runs; i++) {
		record_put_u64(writer, anchor->runs[i].page);
		record_put_u64(writer, anchor->runs[i].span.start);
		record_put_u32(writer, anchor->runs[i].span.blocks);
	}
	record_end(writer);
}

int anchor_decode(struct anchor *anchor, const void *data, size_t length)
{
	struct record_reader reader;
	u64 end = 0;

	*anchor = (struct anchor){};
	if (record_open(&reader, &anchor_type, data, length))
		return -1;
	record_get(&reader, anchor->disk, sizeof(uuid_t));
	anchor->tail = record_get_u64(&reader);
	anchor->head = record_get_u64(&reader);
	while (reader.left && !reader.overrun) {
		struct page_run run = { record_get_u64(&reader) };

		run.span.start = record_get_u64(&reader);
		run.span.blocks = record_get_u32(&reader);
		reader.overrun |= run.page < end || run.page >= MAX_PAGE || !run.span.blocks ||
				  run.span.start >= MAX_DISK_BLOCKS;
		end = page_run_end(&run);
		anchor_append(anchor, &run);
	}
	if (!reader.overrun && anchor->tail <= anchor->head && anchor->head < MAX_PAGE)
		return 0;
	free(anchor->runs);
	*anchor = (struct anchor){};
	return fail("the journal anchor is invalid");
}
