/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Changing the library as a file system is changed. Each is one lazy change, so @store need have no
 * disks. A failure that is the caller's fault has the code that a file system would give.
 */
#ifndef STORE_NODE_EDIT_H
#define STORE_NODE_EDIT_H

#include "store/nodes.h"
#include "store/store.h"

/* A name in a folder. */
struct place {
	s64 folder;
	const char *part;
};

int node_make_folder(struct store *store, struct place place, struct attributes *attributes);
/* Gives a number to a file that will be stored at a @place which is free. The catalogue has no more of it yet. */
int node_begin_file(struct store *store, struct place place, struct attributes *attributes);
/* Gives a folder a new time, as one of those is removed before it has been stored. */
int node_touch_folder(struct store *store, s64 folder);
/* Sets @removed to the number of what was there. */
int node_remove(struct store *store, struct place place, bool is_folder, s64 *removed);

struct node_move {
	struct place from, to;
	bool replace;
	const char *type; /* for a title whose contents have not shown what it is; or NULL */
	s64 replaced; /* is set to the number of what was at @to, if anything */
};

int node_rename(struct store *store, struct node_move *move);
int node_set_time(struct store *store, s64 inode, s64 modified_ns);

#endif
