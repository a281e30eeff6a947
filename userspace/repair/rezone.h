/* SPDX-License-Identifier: GPL-2.0 */
/* Moving popular titles to the disks' faster zones. */
#ifndef REPAIR_REZONE_H
#define REPAIR_REZONE_H

#include "model/zoning.h"
#include "repair/mend.h"

/*
 * Makes the moves that pay, and returns how many titles have moved. It leaves alone an array of
 * format 1, and one that lacks a disk, has a task to finish or is being copied. Of @mend, it uses
 * only the report.
 */
int rezone_titles(struct store *store, struct ratings *ratings, struct mend *mend);

#endif
