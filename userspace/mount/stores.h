/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The array with its disks, opened as a command would open it, for one thread at a time. Disks come and
 * go under a mount, so an opening is given up when it fails or has been idle.
 */
#ifndef MOUNT_STORES_H
#define MOUNT_STORES_H

#include "store/copies.h"

struct stores;

struct opening {
	struct store store;
	struct copies copies;
	u64 used_ns;
	LIST_ENTRY(opening) link;
};

typedef int opening_fn(struct opening *opening, void *context);

/* If it @settles, a thread puts lazy changes on the disks within seconds, and frees what is no longer used. */
struct stores *stores_new(const char *state_dir, bool settles);
/* Fails if the last changes could not be put on the disks. */
int stores_free(struct stores *stores);
/* After a failure that has no code, which may be that of a disk, @use is tried once more on a new opening. */
int stores_use(struct stores *stores, enum store_access access, opening_fn *use, void *context);
/* Returns once the disks have every change so far. */
int stores_settle(struct stores *stores);

#endif
