/* SPDX-License-Identifier: GPL-2.0 */
/* Disks that wait, labelled and measured, to take the bay of one that fails. */
#ifndef REPAIR_SPARES_H
#define REPAIR_SPARES_H

#include "repair/replace.h"

/* It takes the path, the model and the force of @addition. */
int spares_add(struct store *store, const struct replacement *addition);
/* Returns 1 if @name was a spare's device or UUID, and it is none now. */
int spares_remove(struct store *store, const char *name);
/* Gives the bay of @disk to the smallest spare that will do. mend_run() then fills it. */
int spares_take_over(struct store *store, u32 disk);

#endif
