/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the catalogue has of each title. A title is any stored file. It is hidden until it is
 * published, and again from its removal until its space is free.
 */
#ifndef STORE_ENTRIES_H
#define STORE_ENTRIES_H

#include <time.h>

#include "model/striping.h"
#include "store/names.h"
#include "store/sql.h"

#define NO_SLOT UINT32_MAX
#define NO_PAGE (-1)
/* In place of a page, after a change that the journal has yet to note. It comes after every page. */
#define UNNOTED 0x4000000000000000
#define IS_UNNOTED "page = 0x4000000000000000"
/* For a table with a key: it is ?1, or is under that folder. In ASCII, '0' follows the slash. */
#define UNDER_PATH "(key >= ?1 AND key < ?1 || '0' AND (key = ?1 OR key > ?1 || '/'))"

struct title_entry {
	s64 id; /* never reused */
	char name[MAX_NAME_BYTES + 1];
	u32 slot; /* in the directory of format 1, or NO_SLOT */
	s64 page; /* the last of the journal's that speaks of it, or NO_PAGE */
	s64 added; /* seconds since 1970 */
	s64 modified_ns; /* the file's own time */
	struct striping_text striping;
	u64 bytes; /* an empty file has no descriptor */
	u32 rounds; /* zero if it has no schedule */
	u32 nr_disks; /* that the array had when it was last spread */
	u32 first_disk; /* of its partition */
	double popularity;
	char type[MAX_TYPE_BYTES + 1]; /* as HTTP names it */
	u64 digest; /* of its blocks' checksums */
	bool media;
	bool damaged; /* some block had no good copy when it was last read */
	enum track track;
	u32 files; /* of a bundle */
	s64 inode; /* zero if it follows from the id */
};

/* For a query whose rows entries_take_row() reads. Others may follow these. */
#define ENTRY_COLUMNS \
	"id, name, coalesce(slot, -1), coalesce(page, -1), added," \
	" coalesce(modified, added * 1000000000), striping, bytes, rounds, nr_disks, first_disk," \
	" popularity, type, digest, media, damaged, track, nr_files, coalesce(inode, 0)"
#define ENTRY_COLUMN_COUNT 19

int entries_take_row(sqlite3_stmt *row, void *entry);

static inline struct timespec entry_modified(const struct title_entry *entry)
{
	return timespec_of_ns(entry->modified_ns);
}

/*
 * The number by which a mount knows it. A title that takes the place of another, with the same bytes
 * or with new ones that were written through a mount, takes its number. Odd ones are from folders.h.
 */
static inline s64 entry_inode(const struct title_entry *entry)
{
	return entry->inode ?: 2 * entry->id;
}

#define ENTRY_INODE "coalesce(inode, 2 * id)"
#define HAS_INODE "ready AND (inode = ?1 OR (id = ?1 / 2 AND " ENTRY_INODE " = ?1))"

/* Of the titles in view. */
struct totals {
	u32 titles, damaged;
	u64 bytes;
	u64 card_bytes; /* that the journal needs for them */
	u64 mean_round_bytes; /* of those with a schedule; zero if there are none */
	u64 edition; /* changes whenever the list of audio and video does */
};

struct id_list {
	s64 *ids; /* the caller frees them */
	size_t count;
};

void id_list_append(struct id_list *list, s64 id);
/* For sql_each(): appends the first column of a row. */
int id_list_take_row(sqlite3_stmt *row, void *list);

/* Gives @entry an id. It has no name yet. */
int entries_reserve(sqlite3 *db, struct title_entry *entry);
/* An empty @descriptor is not stored. A bundle's files are still to be named. */
int entries_publish(sqlite3 *db, const struct title_entry *entry,
		    const struct record_writer *descriptor);
/* NULL takes its name away. */
int entries_set_name(sqlite3 *db, s64 id, const char *name);
/* Indexes each name by its composed form, where that is still to do. */
int entries_make_keys(sqlite3 *db);
int entries_set_time(sqlite3 *db, s64 id, s64 modified_ns);
int entries_set_type(sqlite3 *db, s64 id, const char *type);
int entries_mark_damaged(sqlite3 *db, s64 id, bool damaged);
int entries_mark_spread(sqlite3 *db, s64 id, u32 nr_disks);
/* @heir is zero, or a title that has taken over some of its space, and must outlast it. */
int entries_hide(sqlite3 *db, s64 id, s64 heir);
int entries_delete(sqlite3 *db, s64 id);
/* The highest that any title has now, or zero. */
int entries_last_id(sqlite3 *db, s64 *id);
/* The next id is more than this one. */
int entries_skip_ids(sqlite3 *db, s64 id);

/* These return 1 if there is such a title in view, and 0 if not. The first two leave a message. */
int entries_find(sqlite3 *db, const char *name, struct title_entry *entry);
int entries_get(sqlite3 *db, s64 id, struct title_entry *entry);
int entries_get_inode(sqlite3 *db, s64 inode, struct title_entry *entry);
/* The first from @id on. */
int entries_next(sqlite3 *db, s64 id, struct title_entry *entry);
/* The same, and a hidden title too if it was ever whole. */
int entries_next_stored(sqlite3 *db, s64 id, struct title_entry *entry);
/* Such a title with just that id. */
int entries_get_stored(sqlite3 *db, s64 id, struct title_entry *entry);
/* The one with a schedule whose mean round is nearest to this size. */
int entries_nearest(sqlite3 *db, u64 round_bytes, struct title_entry *entry);
/* Returns 1 if the title is hidden, and then fills any @entry. */
int entries_is_hidden(sqlite3 *db, s64 id, struct title_entry *entry);
/* Returns 1 if it is the heir of a title that is still there. */
int entries_is_heir(sqlite3 *db, s64 id);
/* Returns 1 with the descriptor as it is stored, or 0 with a message. The caller frees it. */
int entries_descriptor_record(sqlite3 *db, s64 id, bool even_hidden, struct record_writer *record);
int entries_descriptor(sqlite3 *db, s64 id, bool even_hidden, struct descriptor *desc);

/* Returns 1 with the id of the title that has @name or such a file, even if it is still being added. */
int entries_holder(sqlite3 *db, const char *name, s64 *id);
/* Returns 1 if @key, or a folder under it, is there even with no title in it. */
int entries_has_kept_folder(sqlite3 *db, const char *key);
/* Fails if @name, or one of its folders, is a file's name. */
int entries_check_folder(sqlite3 *db, const char *name);
/* Fails if @name is a folder's, or if one of its folders has a file's name. */
int entries_check_tree(sqlite3 *db, const char *name);
/*
 * Appends those in view that are @path or are under it, in the order of their names. A @path that
 * ends with a slash is only a folder, and the empty one has all.
 */
int entries_select(sqlite3 *db, const char *path, struct id_list *list);
int entries_select_hidden(sqlite3 *db, struct id_list *list);
/* The first so many media whose names come after this one. Returns how many. The caller frees them. */
int entries_page_of_media(sqlite3 *db, const char *after, u32 most, struct title_entry **entries);

int entries_totals(sqlite3 *db, struct totals *totals);
/* Sets each partition's, at the place of its first disk. */
int entries_popularity(sqlite3 *db, double popularity[MAX_DISKS]);

#endif
