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

/* @name is a member's number or device. */
int replace_find_member(const struct store *store, const char *name, u32 *disk);
/* Whether @path has the label of a spare of this array, which is then put in @label. */
bool replace_find_spare(const struct store *store, const char *path, struct label *label);
/* A new label for @device as disk @index, with the profile of the one that has that number, or the last. */
int replace_make_label(const struct store *store, const struct device *device, u32 index,
		       struct label *label);
/* Clears the label of a disk that has left the array, once a daemon has let go of it. */
int replace_release(const struct device *device);

#endif
