/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Changing an array's redundancy, and letting a disk leave it. Each changes the roster and starts
 * TASK_RESTRIPE, which then moves the titles one by one.
 */
#ifndef REPAIR_RESHAPE_H
#define REPAIR_RESHAPE_H

#include "store/store.h"

/* @kind and @pieces are as redundancy_parse_kind() takes them. */
int reshape_convert(struct store *store, const char *kind, const char *pieces);
/* With @leaving false, it takes that back. */
int reshape_set_leaving(struct store *store, u32 disk, bool leaving);
/*
 * After every title has moved: ends the task, and lets go of the disks that were leaving. It returns
 * 1, and does neither, while viewers have titles open that were on those.
 */
int reshape_finish(struct store *store, const struct roster *planned);

#endif
