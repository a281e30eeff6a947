/* SPDX-License-Identifier: GPL-2.0 */
/* Adding to the journal of format 2, in the catalogue. On an array of format 1 these do nothing. */
#ifndef STORE_JOURNAL_H
#define STORE_JOURNAL_H

#include "store/journal_record.h"

/* One commit. It lasts no longer than the catalogue's transaction. */
struct journal_writer {
	const struct store *store;
	struct page_head page; /* the one that is being filled */
	struct record_writer notes;
	u64 changed_bytes; /* about how much of the journal it outdates */
	u64 card_bytes; /* of all titles, before it */
	bool only_removes;
	bool lazy; /* it leaves its notes to the next commit that is not. Set it before the first. */
};

/* The most that a disk needs for the journal of titles whose cards come to so many bytes. */
u64 journal_most_blocks(u64 card_bytes);
/* The oldest page that is needed, and the one after the newest. */
int journal_ends(sqlite3 *db, u64 *tail, u64 *head);
int journal_set_ends(sqlite3 *db, u64 tail, u64 head);
/* Every disk that is whole has the pages before this one. */
int journal_safe_end(const struct store *store, u64 *end);
/* These return 1 if a lazy change has left anything to note, or the removal of a title. */
int journal_has_unnoted(sqlite3 *db);
int journal_has_unnoted_removals(sqlite3 *db);

int journal_begin(struct journal_writer *writer, const struct store *store);
/* Notes a title as the catalogue has it now. */
int journal_put(struct journal_writer *writer, s64 id);
int journal_drop(struct journal_writer *writer, s64 id);
/* Call it in any case. Unless there is an @err, it notes all that is unnoted, and ends the commit. */
int journal_end(struct journal_writer *writer, int err);
/* Records where a title's newest card is. */
int journal_mark(sqlite3 *db, s64 id, u64 page, size_t card_bytes);

#endif
