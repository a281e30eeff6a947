/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One view of every kind of redundancy. A stripe is some consecutive pieces of a title and the units
 * that protect them, each on a disk of its own. Any so many of its units as it has pieces give all
 * the others. A mirror is one piece and one unit more, and a title with no protection has stripes of one.
 */
#ifndef MODEL_STRIPE_H
#define MODEL_STRIPE_H

#include "model/descriptor.h"

#define MAX_STRIPE_UNITS (MAX_STRIPE_PIECES + MAX_PARITIES)

/* A set of a stripe's units is a mask of these. */
#define UNIT_BIT(unit) (1U << (unit))
#define for_each_unit(unit, mask) \
	for (u32 unit = 0; (mask) >> (unit); (unit)++) \
		if ((mask)&UNIT_BIT(unit))

struct unit {
	u32 disk, blocks;
	u32 offset; /* in the disk's share */
	u32 first_checksum; /* for a piece or its mirror, that is its first block in the title */
};

/* No unit is longer than the first. A shorter one counts as padded with zeroes. */
struct stripe {
	u32 first_block, blocks; /* of the title */
	u32 pieces, width; /* the pieces are the first of its units */
	struct unit units[MAX_STRIPE_UNITS];
};

/* The same blocks of each unit of a stripe, few enough to be one extent of each. */
struct band {
	u32 blocks;
	u32 pieces, width;
	u32 own; /* the unit that has the title's blocks which were asked for */
	u32 present; /* the units that reach so far. The others are zeroes here, and have no extent. */
	struct extent extents[MAX_STRIPE_UNITS];
	u32 first_checksum[MAX_STRIPE_UNITS];
};

u32 stripe_count(const struct descriptor *desc);
u32 stripe_of_block(const struct descriptor *desc, u32 block);
void stripe_get(struct stripe *stripe, const struct descriptor *desc, u32 index);
/* The descriptor must then be indexed again. */
void stripe_move_unit(struct descriptor *desc, u32 index, u32 unit, u32 disk);

/* For the title's blocks from @block on: as many of @blocks as one band can have. */
void band_find(struct band *band, const struct descriptor *desc, u32 block, u32 blocks);
/* The units that are present, and on disks that are not @out. */
u32 band_reachable(const struct band *band, const bool *out);
/*
 * How to get the unit @wanted, if only the units in @readable can be read: the units to read, or
 * none if there is no way. That is the unit itself if it can be. See struct recipe for the rest.
 */
u32 band_sources(const struct band *band, u32 wanted, u32 readable);
/* Whether the title's blocks from @block to @end_block can all be had with those disks @out. */
bool stripes_are_readable(const struct descriptor *desc, u32 block, u32 end_block, const bool *out);

#endif
