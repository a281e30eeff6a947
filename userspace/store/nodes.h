/* SPDX-License-Identifier: GPL-2.0 */
/* The library as a file system shows it: folders, titles and bundled files, each with a number that lasts. */
#ifndef STORE_NODES_H
#define STORE_NODES_H

#include "store/folders.h"

enum node_kind { NODE_FOLDER, NODE_TITLE, NODE_BUNDLED };

struct attributes {
	s64 inode;
	enum node_kind kind;
	u64 bytes;
	s64 modified_ns;
	s64 stored_ns; /* when it got the bytes, or the names, that it has */
};

struct node {
	struct attributes attributes;
	s64 title; /* the id of the one that has its bytes */
	u64 first_byte; /* within that */
	bool scheduled;
	char name[MAX_NAME_BYTES + 1]; /* from the root */
};

/* These return 1 if there is such a node, and 0 if not. The second takes a name from the root. */
int nodes_get(sqlite3 *db, s64 inode, struct node *node);
int nodes_find(sqlite3 *db, const char *name, struct node *node);
/* The name from the root of @part in a @folder, which the caller frees. NULL if that folder has gone. */
char *nodes_name_in(sqlite3 *db, s64 folder, const char *part);
/* Calls @each for all that is in the folder @name itself. */
int nodes_list(sqlite3 *db, const char *name, void (*each)(void *context, const struct node *node),
	       void *context);

#endif
