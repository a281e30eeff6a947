/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the disks themselves record of a title, so that they do not depend on
 * the catalogue: a copy of its descriptor, and a slot that points to the copy.
 */
#ifndef STORE_DIRECTORY_H
#define STORE_DIRECTORY_H

#include "store/store.h"

#define DESCRIPTOR_COPIES 2
/* What fits in a slot beside the longest name. */
#define MAX_DESCRIPTOR_STRIDES 900

/* Both act on @disk only if the catalogue gives the title a copy there, and both sync. */
int directory_write(const struct store *store, u32 disk, const struct title_entry *entry,
		    const struct record_writer *descriptor);
int directory_erase(const struct store *store, u32 disk, const struct title_entry *entry);

#endif
