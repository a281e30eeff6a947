/* SPDX-License-Identifier: GPL-2.0 */
/* What watching a title takes in a mean round. Seats are counted in these. */
#ifndef ADMISSION_NEED_H
#define ADMISSION_NEED_H

#include "model/capacity.h"

struct need {
	u32 nr_disks;
	u32 *disk_us;
	u32 buffer_blocks, network_kib;
	u32 seek_us; /* the disk time that one seek adds, over all disks */
	u32 swing_us; /* the standard deviation of its disk time, from one scene to another */
	u32 rounds; /* for which the title plays */
};

/* @demand is that of the whole title. */
void need_init(struct need *need, const struct demand *demand, const struct costing *costing,
	       const struct capacity *capacity);
/* For a player that needs so many rounds more in hand, which each of its seeks throws away. */
void need_add_lead(struct need *need, u32 rounds);
void need_copy(struct need *need, const struct need *from);
/* What @more needs beyond @less. */
void need_subtract(struct need *need, const struct need *more, const struct need *less);
void need_free(struct need *need);

#endif
