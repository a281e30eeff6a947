/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the catalogue has of packages: the name of each file in a bundle, and which titles belong
 * together. model/bundle.h has the words. A package is stored, renamed and removed as a whole.
 */
#ifndef STORE_PACKAGES_H
#define STORE_PACKAGES_H

#include "store/entries.h"

/* A file as a client sees it: all of a title, or a part of a bundle. */
struct file_entry {
	struct title_entry title;
	u64 first_byte, bytes;
	s64 modified_ns;
	char type[MAX_TYPE_BYTES + 1];
	bool entrance;
};

/* The heaviest rendition of each track. One that the package lacks has the id zero. */
struct heaviest {
	struct title_entry main, audio;
	u32 nr_main; /* renditions of that track */
};

/* What the clerk answers for a name. */
struct found_file {
	struct file_entry file;
	struct heaviest heaviest;
};

/* @file is NULL unless the title is a bundle. */
void packages_describe_file(struct file_entry *entry, const struct title_entry *title,
			    const struct bundled_file *file);
/* Returns 1 if a title or a bundled file has the name, and 0 with a message if none has. */
int packages_find_file(sqlite3 *db, const char *name, struct file_entry *entry);
/* Of the package that @title is in, if any. */
int packages_heaviest(sqlite3 *db, const struct title_entry *title, struct heaviest *heaviest);
/* Gives the files of a bundle their names. They lose them whenever the title loses its own. */
int packages_name_files(sqlite3 *db, const struct title_entry *title, const struct bundle *bundle);

/* Appends all titles of the package that @title is in, or else just that one. */
int packages_select_whole(sqlite3 *db, const struct title_entry *title, struct id_list *list);
/*
 * As entries_select(), and with each bundle that has a file at @path or under it. It fails if a @path
 * that is not the whole library has none.
 */
int packages_select_holders(sqlite3 *db, const char *path, struct id_list *list);
/* The same, with all of each package. It fails if that would take files from outside @path. */
int packages_select_wholes(sqlite3 *db, const char *path, struct id_list *list);
/*
 * Appends each title that has a name which @bundle, as the title @name, would need. It fails if a
 * file would have a folder's name, or the other way round.
 */
int packages_select_rivals(sqlite3 *db, const char *name, const struct bundle *bundle,
			   struct id_list *list);
/* Fails with a message that @name belongs to the package that @title is in, and then @advice. */
int packages_refuse_part(const char *name, const struct title_entry *title, const char *advice);

#endif
