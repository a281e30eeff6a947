/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the catalogue has of each folder: its number and its time. A folder comes with the first title
 * in it, and goes with the last, unless it is kept. Those that a mount has made or changed are kept,
 * and only they are in the journal. All that changes a folder runs inside a transaction.
 */
#ifndef STORE_FOLDERS_H
#define STORE_FOLDERS_H

#include "store/entries.h"

/* The root has the empty name. */
#define ROOT_INODE 1

struct folder {
	s64 inode;
	char name[MAX_NAME_BYTES + 1];
	s64 modified_ns;
	bool kept;
	bool removed; /* then it has no name, and stays only until the journal has noted that */
};

struct folder_list {
	struct folder *folders; /* the caller frees them */
	size_t count;
};

/* These return 1 if there is such a folder, and 0 if not. */
int folders_get(sqlite3 *db, s64 inode, struct folder *folder);
int folders_find(sqlite3 *db, const char *name, struct folder *folder);
/* Returns 1 if it holds a title, a bundled file or another folder. */
int folders_holds_any(sqlite3 *db, const char *name);
/* The folder @path, and all under it. */
int folders_select(sqlite3 *db, const char *path, struct folder_list *list);
int folders_select_unnoted(sqlite3 *db, struct folder_list *list);

/* A number that no folder and no title has had. */
int folders_take_inode(sqlite3 *db, s64 *inode);
/* Records it as it is given. It gets a number if it has none. */
int folders_put(sqlite3 *db, struct folder *folder);
/* Frees its name for another. folders_put() or folders_remove() must follow. */
int folders_lift(sqlite3 *db, const struct folder *folder);
int folders_remove(sqlite3 *db, const struct folder *folder);
/* Records the page that has its newest note. */
int folders_mark(sqlite3 *db, const struct folder *folder, u64 page);
/*
 * After a name has come into the folder @name, or has left it: makes or removes that folder and those
 * above it, as they need. Any whose list of names changes so gets the time @now_ns. So does this one
 * if @touched.
 */
int folders_follow(sqlite3 *db, const char *name, bool touched, s64 now_ns);
/* For a catalogue that has been recovered: new numbers begin well above any that it has. */
int folders_skip_inodes(sqlite3 *db);
/* For a catalogue that has titles from elsewhere: makes every folder that is missing. */
int folders_make_all(sqlite3 *db);

#endif
