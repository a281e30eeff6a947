/* SPDX-License-Identifier: GPL-2.0 */
/* What one viewing needs of the disks, the pool and the network, round by round. */
#ifndef MODEL_DEMAND_H
#define MODEL_DEMAND_H

#include "model/cost.h"
#include "model/playback.h"
#include "model/redundancy.h"

/* Admission may move a round's reads this far forward, into one that has room. */
#define MOST_EARLY_ROUNDS 32

#define EVERY_CASE UINT16_MAX

/* All that a read's cost depends on, besides where it lies. */
struct costing {
	const struct profile *profiles;
	enum accounting accounting;
	struct redundancy redundancy;
	u32 nr_disks; /* a title may be from when there were fewer */
	u64 pool_bytes; /* by which reads are sized */
};

/* How many times as much time as a disk's own reads take is reserved on it. */
static inline double costing_failure_load(const struct costing *costing, u32 disk)
{
	return redundancy_cases(&costing->redundancy, costing->nr_disks) > 1 ?
		       redundancy_failure_load(&costing->redundancy, costing->nr_disks, disk) :
		       1;
}

struct charge {
	u32 us;
	u16 disk;
	u16 diagonal; /* (disk - round) mod the number of disks: see cells.h */
	u16 failure; /* it applies only if this disk of the replica group fails, or in EVERY_CASE */
};

/* With a choice, there is a charge for each copy of each part, and admission picks one to read. */
enum choice {
	CHOICE_NONE,
	CHOICE_IDLER, /* the other is not reserved */
	CHOICE_COVERED, /* the other is, in case the first one's disk fails */
};

/* The reads of one round, which move together. Its charges end where the next step's start. */
struct step {
	u32 round;
	u32 first_block, blocks;
	u32 first_charge;
};

struct demand {
	u32 rounds;
	struct step *steps; /* by round, and then one that ends the last */
	u32 nr_steps;
	struct charge *charges;
	u32 nr_charges;
	u32 most_early_rounds;
	enum choice choice;
	bool has_sources; /* its charges for failures are the rest of a stripe with parity */
	u32 *buffer_blocks; /* if no step is early */
	u32 *network_kib;
	u32 nr_disks; /* that the array had when its diagonals were worked out */
};

void demand_init(struct demand *demand, const struct playback *playback,
		 const struct costing *costing);
/* The first step whose round is at least @round. */
u32 demand_step_of(const struct demand *demand, u64 round);
/* The first step that starts at or after @block. */
u32 demand_step_from(const struct demand *demand, u32 block);
/* Of all but the vectors for each round, as if it had shed them. */
void demand_copy(struct demand *demand, const struct demand *from);
/* These drop the vectors for each round, which are most of its memory, and make them again. */
void demand_shed(struct demand *demand);
void demand_restore(struct demand *demand, const struct playback *playback,
		    enum accounting accounting);
void demand_free(struct demand *demand);

#endif
