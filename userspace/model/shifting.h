/* SPDX-License-Identifier: GPL-2.0 */
/* Choosing the pieces that move to a disk which has been added: no more than its part. */
#ifndef MODEL_SHIFTING_H
#define MODEL_SHIFTING_H

#include "model/filling.h"

/* It goes through all the titles, and carries its remainders from one to the next. */
struct shifting {
	struct disk_range disks;
	double given_part
		[MAX_DISKS]; /* of what each disk has of the titles that are still to move */
	double owed[MAX_DISKS]; /* blocks that each should have given by now, and has not */
	double wanted[MAX_DISKS]; /* blocks that each is short of */
};

/* @filling is one replica group. @unmoved has each disk's blocks of the titles that are still to move. */
void shifting_init(struct shifting *shifting, const struct filling *filling, const struct mix *mix,
		   const u64 *unmoved);
/*
 * The pieces of @desc, with some of their copies given to the disks from @first_new on, or NULL if
 * none need move. The caller frees them.
 */
struct piece *shifting_choose(struct shifting *shifting, const struct descriptor *desc,
			      u32 first_new, const struct room *room);

/* @moved is @old with these @pieces, on so many disks, and with no spans yet. */
int shifting_begin(struct descriptor *moved, const struct descriptor *old,
		   const struct piece *pieces, u32 nr_disks);
/* Sets the blocks that each disk's share in @fresh needs, for the copies that come to it. */
void shifting_count(const struct descriptor *moved, const struct descriptor *old,
		    struct share *fresh);
/* Gives @moved its spans, from @old and @fresh. Those that it no longer needs go to @vacated. */
void shifting_finish(struct descriptor *moved, const struct descriptor *old,
		     const struct share *fresh, struct share *vacated);

#endif
