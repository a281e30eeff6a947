/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the disks themselves record of a title, so that they do not depend on
 * the catalogue: two copies of its descriptor, and beside each a slot that
 * points to both.
 */
#ifndef STORE_DIRECTORY_H
#define STORE_DIRECTORY_H

#include "store/title.h"

#define DESCRIPTOR_COPIES 2
/* Of each copy. So many fit in a slot beside the longest name. */
#define MAX_DESCRIPTOR_STRIDES 350

struct slot {
	struct title_entry entry;
	u32 descriptor_bytes;
	u32 nr_copies;
	u32 disks[DESCRIPTOR_COPIES];
	struct share shares[DESCRIPTOR_COPIES];
};

void slot_free(struct slot *slot);

/* These pass over a stale disk, and sync. */
int directory_write(const struct store *store, const struct title_entry *entry,
		    const struct record_writer *descriptor);
int directory_erase(struct store *store, const struct title_entry *entry);
/* Rewrites the copy on @disk, or with NO_DISK on any, if it is wrong. Returns how many were. */
int directory_mend(const struct store *store, const struct title *title, u32 disk);

/* Appends the slots of a disk to @slots. Returns how many could not be read. */
u32 directory_scan(const struct store *store, u32 disk, struct slot **slots, size_t *count);
int directory_read_descriptor(const struct store *store, const struct slot *slot, u32 copy,
			      struct descriptor *desc);

#endif
