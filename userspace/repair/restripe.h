/* SPDX-License-Identifier: GPL-2.0 */
/* Spreading the titles over a disk that has been added. */
#ifndef REPAIR_RESTRIPE_H
#define REPAIR_RESTRIPE_H

#include "repair/mend.h"

/* The work of TASK_RESTRIPE, whose lock the caller holds. */
int restripe_titles(struct store *store, struct mend *mend);

#endif
