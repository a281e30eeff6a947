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
	const struct room *room;
};

/*
 * How many blocks of titles fit in so many @blocks of each disk. A mirrored disk can fill no more
 * than the rest of its group can copy, and @fillable is given that for each.
 */
u64 filling_capacity(const struct filling *filling, const u64 *blocks, u64 *fillable);
/*
 * For each disk, the part of a title of so many @blocks that it should have a copy of. Returns
 * true if those are the parts that @mix gives by speed alone.
 */
bool filling_parts(const struct filling *filling, const struct mix *mix, u64 blocks, double *parts);
/* Gives the pieces of @desc to other disks if it must, and indexes it again. */
int filling_place(const struct filling *filling, const struct mix *mix, struct descriptor *desc,
		  u64 seed);

#endif
