/* SPDX-License-Identifier: GPL-2.0 */
/* What one viewing needs of the disks, the pool and the network, round by round. */
#ifndef MODEL_DEMAND_H
#define MODEL_DEMAND_H

#include "model/cost.h"
#include "model/playback.h"
#include "model/redundancy.h"

/* A viewer may fall this far behind before its buffers are needed again. */
#define GRACE_ROUNDS 1

#define EVERY_CASE UINT16_MAX

/* All that a read's cost depends on, besides where it lies. */
struct costing {
	const struct profile *profiles;
	enum accounting accounting;
	struct redundancy redundancy;
	u32 nr_disks; /* a title may be from when there were fewer */
};

struct charge {
	u32 round;
	u32 us;
	u16 disk;
	u16 diagonal; /* (disk - round) mod the number of disks: see calendar.c */
	u16 failure; /* it applies only if this disk of the replica group fails, or in EVERY_CASE */
};

struct demand {
	u32 rounds;
	struct charge *charges; /* by round */
	u32 nr_charges;
	bool balanced; /* there is a charge for each copy of each piece, and one of them applies */
	u32 *buffer_blocks;
	u32 *network_kib;
};

void demand_init(struct demand *demand, const struct playback *playback,
		 const struct costing *costing);
void demand_free(struct demand *demand);

#endif
