/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping a store open for weeks, while its disks fail, are replaced and are added. */
#ifndef RECORD_MEMBERS_H
#define RECORD_MEMBERS_H

#include "store/store.h"

/* Its user sets the first two fields, and tells each vigil whether its disk is shunned. */
struct members {
	struct store *store;
	const char *state_dir;
	struct vigil vigils[MAX_DISKS];
};

/*
 * Call it before each try at a change. It lets go of each disk whose writes have failed, if the array can
 * do without that, and opens those that have taken a bay.
 */
int members_follow(struct members *members);

#endif
