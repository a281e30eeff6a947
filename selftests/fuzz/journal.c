// SPDX-License-Identifier: GPL-2.0
/* A page of the journal. Whatever is accepted must be noted again in just as many bytes. */
#include "fuzz.h"
#include "store/journal_record.h"

static void write_seed(FILE *out)
{
	struct card card = { .entry = { 7, "films/a", .type = "video/mp4", .media = true },
			     .descriptor_bytes = 5,
			     .descriptor = (const u8 *)"short" };
	struct record_writer notes = {}, record;

	note_encode_card(&card, &notes);
	note_encode_drop(6, &notes);
	note_encode_folder(&(struct folder){ 3, "films" }, &notes);
	note_encode_folder(&(struct folder){ 5, .removed = true }, &notes);
	card.entry.inode = 9;
	card.descriptor_bytes = 2 * BLOCK_BYTES;
	card.nr_copies = 1;
	card.shares[0] = (struct share){ (struct span[]){ { 64, 1 }, { 99, 1, 1 } }, 2, 2 };
	note_encode_card(&card, &notes);
	page_encode(&(struct page_head){ "array", 3, 9, 2, 1, true }, &notes, &record);
	free(notes.data);
	write_fields(out, &record);
}

static bool try_input(const char *data, size_t size)
{
	struct record_writer record = seal("EXEDRAJP", 1, data, size);
	struct page_head head;
	struct note *notes;
	int count = page_decode(&head, &notes, record.data, record.length);

	for (int i = 0; i < count; i++) {
		struct record_writer again = {};
		struct folder folder;

		note_to_folder(&notes[i], &folder);
		if (notes[i].of_folder)
			note_encode_folder(&folder, &again);
		else if (notes[i].dropped)
			note_encode_drop(notes[i].card.entry.id, &again);
		else
			note_encode_card(&notes[i].card, &again);
		assert(again.length == notes[i].bytes);
		free(again.data);
	}
	assert(count < 0 ||
	       page_decode_head(&head, record.data, record.length) == (int)record.length);
	notes_free(notes, count);
	free(record.data);
	return count >= 0;
}
