/* SPDX-License-Identifier: GPL-2.0 */
/* Each disk's copy of the journal. On an array of format 1 these do nothing. */
#ifndef STORE_JOURNAL_DISK_H
#define STORE_JOURNAL_DISK_H

#include "store/journal_record.h"

/* Gives a disk blocks for every page that the catalogue has. Runs in a transaction. */
int journal_find_room(const struct store *store, u32 disk, u32 most_runs);
/* Fails if the disk has @most_runs already. */
int journal_check_runs(sqlite3 *db, u32 disk, u32 most_runs);
/* The bay has a new disk, with no page yet. Runs in a transaction. */
int journal_forget_disk(sqlite3 *db, u32 disk);
/* Records that a disk has the pages before @written, where @anchor says. Runs in a transaction. */
int journal_adopt(const struct store *store, u32 disk, const struct anchor *anchor, u64 written);

/* Brings every disk that is whole and at hand up to date. The caller holds LOCK_LABELS. */
int journal_push(const struct store *store);
/* Writes the whole journal to a disk that is being rebuilt. The caller holds that task's lock. */
int journal_rebuild(const struct store *store, u32 disk);
/* Rewrites a disk's pages and anchor where they are wrong. Returns how many were. */
int journal_mend(const struct store *store, u32 disk);

int journal_write_anchor(const struct device *device, const struct anchor *anchor);
/* Returns how many of its copies are sound. With none, there is a message. */
u32 journal_read_anchor(const struct device *device, const struct label *label,
			struct anchor *anchor);
/* A page that cannot be read is left as zeroes. */
void journal_read_pages(const struct device *device, u64 block, u32 count, u8 *data);

#endif
