/* SPDX-License-Identifier: GPL-2.0 */
/* Choosing the units that move to a disk which has been added, or off one that is leaving. */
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

/* @moved is @old on so many disks, with no spans yet. The next two move its units, and index it no more. */
int shifting_begin(struct descriptor *moved, const struct descriptor *old, u32 nr_disks);
/* Gives the disks from @first_new on no more than their part. Returns whether any unit has moved. */
bool shifting_spread(struct shifting *shifting, struct descriptor *moved, u32 first_new,
		     const struct room *room);
/* Empties the disks that have no size. Returns false if some unit has nowhere to go. */
bool shifting_evacuate(const struct filling *filling, struct descriptor *moved);

/* Sets the blocks that each disk's share in @fresh needs, for the units that come to it. */
void shifting_count(const struct descriptor *moved, const struct descriptor *old,
		    struct share *fresh);
/* Gives @moved its spans, from @old and @fresh. Those that it no longer needs go to @vacated. */
void shifting_finish(struct descriptor *moved, const struct descriptor *old,
		     const struct share *fresh, struct share *vacated);

#endif
