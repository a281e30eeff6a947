// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "model/shifting.h"

/* The disks should end up as if the whole library had been one title on an empty array. */
void shifting_init(struct shifting *shifting, const struct filling *filling, const struct mix *mix,
		   const u64 *unmoved)
{
	u32 first = filling->disks.first, end = first + filling->disks.count;
	u32 copies = redundancy_copies(filling->redundancy);
	double parts[MAX_DISKS], surplus[MAX_DISKS], all_surplus = 0, all_wanted = 0;
	const struct room *room = filling->room;
	struct filling when_empty = *filling;
	struct room empty = *room;
	u64 used = 0;

	*shifting = (struct shifting){ filling->disks };
	memcpy(empty.free, empty.size, sizeof(empty.free));
	when_empty.room = &empty;
	for (u32 i = first; i < end; i++)
		used += room->size[i] - room->free[i];
	filling_parts(&when_empty, mix, MAX(used / copies, 1), parts);
	for (u32 i = first; i < end; i++) {
		double has = (double)(room->size[i] - room->free[i]);
		double should = parts[i] * (double)used / copies;

		surplus[i] = fdim(has, should);
		all_surplus += surplus[i];
		if (i >= filling->redundancy->first_disks)
			shifting->wanted[i] = fdim(should, has);
		all_wanted += shifting->wanted[i];
	}
	for (u32 i = first; i < end && all_surplus; i++)
		shifting->given_part[i] =
			fmin(surplus[i] * all_wanted / all_surplus / (double)MAX(unmoved[i], 1), 1);
}

/* The new disk that is shortest, of those that have room for @piece and no copy of it. */
static u32 find_taker(const struct shifting *shifting, const struct piece *piece, u32 first_new,
		      const u64 *left)
{
	u32 taker = NO_DISK;

	for (u32 i = MAX(first_new, shifting->disks.first);
	     i < shifting->disks.first + shifting->disks.count; i++)
		if (left[i] >= piece->blocks && i != piece->disk[PRIMARY] &&
		    i != piece->disk[MIRROR] &&
		    (taker == NO_DISK || shifting->wanted[i] > shifting->wanted[taker]))
			taker = i;
	return taker;
}

/* One moves whenever half of it is owed in all, so that the new disk's turns come evenly. */
struct piece *shifting_choose(struct shifting *shifting, const struct descriptor *desc,
			      u32 first_new, const struct room *room)
{
	struct piece *pieces = duplicate(desc->pieces, desc->nr_pieces, sizeof(*pieces));
	double *owed = shifting->owed, all_owed = 0;
	u64 left[MAX_DISKS];
	bool moves = false;

	memcpy(left, room->free, sizeof(left));
	for (u32 i = 0; i < MAX_DISKS; i++)
		all_owed += owed[i];
	for (struct piece *piece = pieces; piece < pieces + desc->nr_pieces; piece++) {
		u32 *giver = &piece->disk[PRIMARY];
		u32 taker = find_taker(shifting, piece, first_new, left);

		for (int copy = 0; copy < COPIES && piece->disk[copy] != NO_DISK; copy++) {
			double given = shifting->given_part[piece->disk[copy]] * piece->blocks;

			owed[piece->disk[copy]] += given;
			all_owed += given;
			if (owed[piece->disk[copy]] > owed[*giver])
				giver = &piece->disk[copy];
		}
		if (taker == NO_DISK || owed[*giver] <= 0 || all_owed < piece->blocks / 2.0)
			continue;
		owed[*giver] -= piece->blocks;
		all_owed -= piece->blocks;
		shifting->wanted[taker] -= piece->blocks;
		left[taker] -= piece->blocks;
		*giver = taker;
		moves = true;
	}
	if (moves)
		return pieces;
	free(pieces);
	return NULL;
}

int shifting_begin(struct descriptor *moved, const struct descriptor *old,
		   const struct piece *pieces, u32 nr_disks)
{
	*moved = *old;
	moved->sequence.round_bytes =
		duplicate(old->sequence.round_bytes, old->sequence.rounds, sizeof(u32));
	moved->pieces = duplicate(pieces, old->nr_pieces, sizeof(*pieces));
	moved->shares = allocate(nr_disks, sizeof(*moved->shares));
	moved->nr_disks = nr_disks;
	moved->checksums = duplicate(old->checksums, old->blocks, sizeof(u32));
	moved->round_end = NULL;
	bundle_copy(&moved->bundle, &old->bundle);
	return descriptor_index(moved);
}

void shifting_count(const struct descriptor *moved, const struct descriptor *old,
		    struct share *fresh)
{
	for (u32 i = 0; i < moved->nr_pieces; i++)
		for (int copy = 0; copy < COPIES; copy++)
			if (moved->pieces[i].disk[copy] != old->pieces[i].disk[copy])
				fresh[moved->pieces[i].disk[copy]].blocks += old->pieces[i].blocks;
}

static void copy_spans(struct share *to, const struct share *from, u32 offset, u32 blocks)
{
	for (u32 end = offset + blocks; offset < end; offset += blocks) {
		struct span span = share_at(from, offset);

		blocks = MIN(span.blocks, end - offset);
		share_extend(to, span.start, blocks);
	}
}

/* In the order of descriptor_index(): all the primaries, and then all the mirrors. */
void shifting_finish(struct descriptor *moved, const struct descriptor *old,
		     const struct share *fresh, struct share *vacated)
{
	u32 taken[MAX_DISKS] = {};

	for (int copy = 0; copy < (old->mirrored ? COPIES : 1); copy++) {
		for (u32 i = 0; i < old->nr_pieces; i++) {
			const struct piece *piece = &old->pieces[i];
			u32 from = piece->disk[copy], to = moved->pieces[i].disk[copy];

			copy_spans(from == to ? &moved->shares[to] : &vacated[from],
				   &old->shares[from], piece->offset[copy], piece->blocks);
			if (from == to)
				continue;
			copy_spans(&moved->shares[to], &fresh[to], taken[to], piece->blocks);
			taken[to] += piece->blocks;
		}
	}
}
