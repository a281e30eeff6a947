/* SPDX-License-Identifier: GPL-2.0 */
/* What one viewing needs of the disks, the pool and the network, round by round. */
#ifndef MODEL_DEMAND_H
#define MODEL_DEMAND_H

#include "model/cost.h"
#include "model/playback.h"

/* A viewer may fall this far behind before its buffers are needed again. */
#define GRACE_ROUNDS 1

struct charge {
	u32 round;
	u32 disk;
	u32 us;
	u32 diagonal; /* (disk - round) mod the number of disks: see calendar.c */
};

struct demand {
	u32 rounds;
	struct charge *charges; /* by round; one at most for each disk in a round */
	u32 nr_charges;
	u32 *buffer_blocks;
	u32 *network_kib;
};

void demand_init(struct demand *demand, const struct playback *playback,
		 const struct profile *profiles, enum accounting accounting);
void demand_free(struct demand *demand);

#endif
