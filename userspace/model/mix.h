/* SPDX-License-Identifier: GPL-2.0 */
/* Sharing a title among disks of unlike speed, after Zimmermann and Ghandeharizadeh. */
#ifndef MODEL_MIX_H
#define MODEL_MIX_H

#include "model/descriptor.h"
#include "model/profile.h"

/* Consecutive disks. */
struct disk_range {
	u32 first, count;
};

#define for_each_disk(disk, range) \
	for (u32 disk = (range).first; (disk) < (range).first + (range).count; (disk)++)

struct mix {
	struct disk_range disks;
	const struct profile *profiles; /* by the array's numbering */

	/* Merging: logical disks in turn, of which a faster disk is more. */
	u32 *cycle;
	u32 length;
	double parts[MAX_DISKS]; /* of a title's primary copy, by the array's numbering */
	u32 piece_blocks[MAX_DISKS]; /* likewise, if disks have pieces of unlike sizes; or zero */

	/* Grouping: logical disks that each have the same share of each kind of disk. */
	u32 nr_groups, group_disks;
	u32 fastest; /* how many disks are of the fastest kind */
	u32 order[MAX_DISKS]; /* fastest first; those of a group are nr_groups apart */
};

/* For reads of about @request_bytes. With no @profiles, the disks count as alike. */
void mix_init(struct mix *mix, struct disk_range disks, const struct profile *profiles,
	      u32 round_ms, u64 request_bytes);
void mix_free(struct mix *mix);

static inline bool mix_is_even(const struct mix *mix)
{
	return mix->length == mix->disks.count;
}

static inline bool mix_has_unlike_pieces(const struct mix *mix)
{
	return mix->piece_blocks[mix->disks.first];
}

/* Where title @id starts. Titles seldom go round a whole number of times, so neighbours start far apart. */
u32 mix_spread_turn(const struct mix *mix, u64 id);

/* The @rank-th fastest disk of a group. */
static inline u32 mix_member(const struct mix *mix, u32 group, u32 rank)
{
	return mix->order[rank * mix->nr_groups + group];
}

/* Splits @blocks so that the disks of @group take equally long, with at most @most on each. */
void mix_split(const struct mix *mix, u32 group, u32 blocks, u32 most, u32 *parts);

#endif
