/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping a store open for weeks, while its disks fail, are replaced and are added. */
#ifndef RECORD_MEMBERS_H
#define RECORD_MEMBERS_H

#include "store/store.h"

/*
 * Call it before each try at a change. It lets go of each disk whose writes have failed, if the array can
 * do without that, and opens those that have taken a bay. There is one of @vigils for each disk.
 */
int members_follow(struct store *store, struct vigil *vigils);

#endif
