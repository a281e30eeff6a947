/* SPDX-License-Identifier: GPL-2.0 */
/* What the catalogue has of recordings. Each is a folder, and is known by its composed name. */
#ifndef STORE_RECORDINGS_H
#define STORE_RECORDINGS_H

#include "store/entries.h"
#include "store/store.h"

/* One title of a recording: a reel, or a loose segment. */
struct part {
	s64 id;
	u64 bytes;
	u32 first_disk;
	struct footage footage;
};

/* It has no pointers, so that one process can hand it to another. */
struct recording {
	char name[MAX_NAME_BYTES + 1];
	u64 peak, bytes, lost_ms;
	s64 first_ms, end_ms;
	u32 gaps;
	bool running;
};

/* The caller frees it. */
char *recordings_title_name(const char *recording, const struct footage *footage);
s64 recordings_lock(const char *recording);
/* As a title is published: makes it a part of its recording, if it is footage and has its own name. */
int recordings_enter(sqlite3 *db, const struct title_entry *entry, const struct footage *footage);
/* Returns 1 if the title is a part of one. */
int recordings_have(sqlite3 *db, s64 id);

/*
 * These return 1 if there is such a part. @part must be zeroed or from an earlier call, and stays as
 * it is if there is none. The caller frees its footage in any case.
 */
/* The one that has @byte, or else the first after it. */
int recordings_part_from(sqlite3 *db, const char *recording, u64 byte, struct part *part);
/* The last that ends by @byte. */
int recordings_part_before(sqlite3 *db, const char *recording, u64 byte, struct part *part);
/* The last that has begun by that time. */
int recordings_part_by_time(sqlite3 *db, const char *recording, s64 wall_ms, struct part *part);
/* The first of a take that starts with its head. */
int recordings_part_with_head(sqlite3 *db, const char *recording, u64 take_byte, struct part *part);
/* The first loose one that ends after @byte. */
int recordings_loose_part(sqlite3 *db, const char *recording, u64 byte, struct part *part);
/* The first from @byte on which has no sequel that a player could go on with. */
int recordings_last_of_run(sqlite3 *db, const char *recording, u64 byte, u64 end_byte,
			   struct part *part);

/* Appends the titles of the reel that @part is the first of, and leaves its last in @part. Returns 1 if another reel follows. */
int recordings_select_reel(sqlite3 *db, const char *recording, struct part *part,
			   struct id_list *ids);
/* Returns 1 with the name of the recording on that partition whose expendable footage is oldest. Free it. */
int recordings_most_expendable(sqlite3 *db, u32 first_disk, char **recording);
/* The bytes of one recording, or with NULL of all. */
int recordings_bytes(sqlite3 *db, const char *recording, u64 *bytes);
int recordings_count_titles(sqlite3 *db, u32 *titles);
/* In the order of their names. Returns how many. The caller frees them. */
int recordings_list(const struct store *store, struct recording **recordings);

#endif
