/* SPDX-License-Identifier: GPL-2.0 */
/* Sharing titles among disks of unlike size, so that all of them fill. */
#ifndef MODEL_FILLING_H
#define MODEL_FILLING_H

#include "model/redundancy.h"

/* In blocks, by the array's numbering. */
struct room {
	u64 size[MAX_DISKS], free[MAX_DISKS];
};

/* The disks that a title may lie on. */
struct filling {
	const struct redundancy *redundancy;
	u32 nr_disks; /* of the array */
	struct disk_range disks;
	const struct room *room; /* or NULL if they may be of any size */
};

/*
 * How many blocks of titles fit in so many @blocks of each disk. A disk can fill no more than
 * the rest of its group can protect, and @fillable is given that for each.
 */
u64 filling_capacity(const struct filling *filling, const u64 *blocks, u64 *fillable);
/*
 * For each disk, the part of a title of so many @blocks that it should have, with copies or parity. Returns
 * true if those are the parts that @mix gives by speed alone.
 */
bool filling_parts(const struct filling *filling, const struct mix *mix, u64 blocks, double *parts);
/* Scales @weights to that @sum, but none over one: the others make up for any that would be. */
void filling_cap(double *weights, struct disk_range disks, double sum);
/* The disk whose weight lies at @turn, from 0 to 1; or NO_DISK. */
u32 filling_draw(const double *weights, struct disk_range among, double turn);
/* Fails if a title of so many @blocks does not fit. */
int filling_check(const struct filling *filling, u64 blocks);
/* Gives the pieces of @desc, which has no parity, to other disks if it must, and indexes it again. */
int filling_place(const struct filling *filling, const struct mix *mix, struct descriptor *desc,
		  u64 seed);

#endif
