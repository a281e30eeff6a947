/* SPDX-License-Identifier: GPL-2.0 */
/* Giving the mender its work. @mender is the socket to it, and becomes -1 if it has gone. */
#ifndef ENGINE_ERRANDS_H
#define ENGINE_ERRANDS_H

#include "engine/array.h"
#include "protocol/errand.h"

void errands_repair(int *mender, s64 title, u32 block, u32 blocks);
/* Now and then, has it resume the tasks that nobody is working on, and put spares in the place of disks. */
void errands_begin_round(int *mender, struct array *array, u32 spare_delay_s);

/* Each of these hands @turnout over and clears it: the first if it is full, the second in any case. */
void errands_count_viewer(int *mender, struct turnout *turnout, const struct title_entry *title);
void errands_end_period(int *mender, struct turnout *turnout);

#endif
