/* SPDX-License-Identifier: GPL-2.0 */
/* Getting a band's blocks right, from whichever of its units are, and putting the others right. */
#ifndef STORE_COPIES_H
#define STORE_COPIES_H

#include "model/stripe.h"
#include "store/title.h"

/* In place of a set of units: the one that has the blocks which are asked for, or every one. */
#define OWN_UNIT 0
#define ALL_UNITS UINT32_MAX

/* The blocks of one band. */
struct copies {
	struct band band;
	u8 *units[MAX_STRIPE_UNITS]; /* each is NULL until it is needed */
	struct block_state {
		u32 right; /* the units that were read, and have it right */
		u32 known; /* those, and the units that have been made of them */
	} * blocks;
	u32 most_blocks;
	u32 wanted, tried;
	u32 missing; /* blocks at which a unit that is wanted is not known */
};

void copies_init(struct copies *copies, const struct store *store);
void copies_free(struct copies *copies);

/* Forgets the last band, and reads as much of the next as gives the @wanted units, from sound disks. */
void copies_gather(struct copies *copies, const struct store *store, const struct title *title,
		   u32 block, u32 blocks, u32 wanted);
/* Any bytes of a title's blocks, by gathering each band in turn. */
int copies_get(struct copies *copies, const struct store *store, const struct title *title,
	       u8 *data, u64 offset, size_t bytes);
/* Looks on @device for the blocks of a unit that are still unknown. */
void copies_read(struct copies *copies, const struct descriptor *desc, u32 unit,
		 const struct device *device);
/* Rewrites the wrong blocks of the units that were read. Returns how many, or -1. */
int copies_repair(const struct copies *copies, struct store *store);
/* Marks the title if a unit was read and found wrong, and fails with the place of the loss. */
int copies_report_loss(const struct copies *copies, const struct store *store,
		       const struct title *title);

static inline const u8 *copies_own(const struct copies *copies)
{
	return copies->units[copies->band.own];
}

#endif
