/* SPDX-License-Identifier: GPL-2.0 */
/* The journal's records as they are stored: its pages, the notes in them, and each disk's anchor. */
#ifndef STORE_JOURNAL_RECORD_H
#define STORE_JOURNAL_RECORD_H

#include "store/card.h"
#include "store/folders.h"

/* A page is one block. This is what its envelope and its head leave for notes. */
#define PAGE_NOTE_BYTES (BLOCK_BYTES - 128)
/* Each copy of an anchor lies this far into a copy of the label, and may fill the rest of its half MiB. */
#define ANCHOR_OFFSET (64 * KIB)
#define ANCHOR_BYTES (448 * KIB)
/* So many fit in that. */
#define MAX_ANCHOR_RUNS 22900

/* A commit is consecutive pages, and counts only if they are all there. */
struct page_head {
	uuid_t array;
	u64 number;
	u64 generation; /* of the roster, which tells it from a page that a recovery has given up */
	u64 first; /* of its commit */
	u64 tail; /* in the last of a commit: the oldest page that is still needed */
	bool last;
};

/* The newest note of a title, or of a folder, is the true one. */
struct note {
	bool of_folder; /* then its card has only a name, a time, and the folder's number for an id */
	bool dropped; /* then only its id is set */
	struct card card;
	u32 bytes; /* that it takes in its page */
};

/* Consecutive pages in consecutive blocks. */
struct page_run {
	u64 page;
	struct span span;
};

/* Where one disk has the journal. It had every page from @tail up to @head when this was written. */
struct anchor {
	uuid_t disk;
	u64 tail, head;
	struct page_run *runs; /* in the order of their pages; the caller frees them */
	u32 nr_runs;
};

static inline u64 page_run_end(const struct page_run *run)
{
	return run->page + run->span.blocks;
}

void page_encode(const struct page_head *head, const struct record_writer *notes,
		 struct record_writer *writer);
/* Returns how many bytes the page has, of the block at @data. */
int page_decode_head(struct page_head *head, const void *data, size_t length);
/* Returns how many @notes there are. They point into @data. Free them in any case. */
int page_decode(struct page_head *head, struct note **notes, const void *data, size_t length);
void notes_free(struct note *notes, int count);

/* These append to a page's notes. */
void note_encode_card(const struct card *card, struct record_writer *notes);
void note_encode_drop(s64 id, struct record_writer *notes);
void note_encode_folder(const struct folder *folder, struct record_writer *notes);
void note_to_folder(const struct note *note, struct folder *folder);

void anchor_encode(const struct anchor *anchor, struct record_writer *writer);
int anchor_decode(struct anchor *anchor, const void *data, size_t length);
void anchor_append(struct anchor *anchor, const struct page_run *run);

#endif
