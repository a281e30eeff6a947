/* SPDX-License-Identifier: GPL-2.0 */
/* Giving a disk a member's bay, or a new one. mend_run() then fills it. */
#ifndef REPAIR_REPLACE_H
#define REPAIR_REPLACE_H

#include "store/store.h"

struct replacement {
	const char *old; /* a member's number or device */
	const char *new_path;
	const char *model; /* NULL measures the disk */
	bool force;
	bool shunned[MAX_DISKS]; /* a daemon does not read these, whatever their labels say */
	bool served[MAX_DISKS]; /* it holds the new device as this disk, likewise */
};

/* If the new disk has the bay already, this only tells a daemon where it is. */
int replace_disk(struct store *store, const struct replacement *replacement, u32 *disk);
/* Likewise with no old disk. It also starts TASK_RESTRIPE. */
int replace_add_disk(struct store *store, const struct replacement *addition, u32 *disk);

#endif
