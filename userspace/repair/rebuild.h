/* SPDX-License-Identifier: GPL-2.0 */
/* Filling a disk that has been given a bay with what that bay should hold. */
#ifndef REPAIR_REBUILD_H
#define REPAIR_REBUILD_H

#include "repair/mend.h"

/* The task of that disk's number, which the caller has locked. */
int rebuild_bay(struct store *store, struct mend *mend);

#endif
