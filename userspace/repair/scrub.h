/* SPDX-License-Identifier: GPL-2.0 */
/* Checking all that the disks hold, and repairing what the rest can give. */
#ifndef REPAIR_SCRUB_H
#define REPAIR_SCRUB_H

#include "repair/mend.h"

/* TASK_SCRUB, which the caller has locked. */
int scrub_array(struct store *store, struct mend *mend);
/* Checks every unit of the stripes at some blocks of a title, and repairs or marks. */
int scrub_spot(struct store *store, s64 id, u32 block, u32 blocks);

#endif
