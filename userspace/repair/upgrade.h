/* SPDX-License-Identifier: GPL-2.0 */
/* Converting an array of format 1 where it lies. */
#ifndef REPAIR_UPGRADE_H
#define REPAIR_UPGRADE_H

#include "store/store.h"

/* Returns 1 if it has converted it, and 0 if it had the latest format. It finishes an earlier try. */
int upgrade_array(struct store *store);

#endif
