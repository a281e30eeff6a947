// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "model/shifting.h"
#include "model/stripe.h"

/* The disks should end up as if the whole library had been one title on an empty array. */
void shifting_init(struct shifting *shifting, const struct filling *filling, const struct mix *mix,
		   const u64 *unmoved)
{
	u32 first = filling->disks.first, end = first + filling->disks.count;
	double copies = redundancy_overhead(filling->redundancy, filling->nr_disks, first);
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
	filling_parts(&when_empty, mix, MAX((u64)((double)used / copies), 1), parts);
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

int shifting_begin(struct descriptor *moved, const struct descriptor *old, u32 nr_disks)
{
	*moved = *old;
	moved->sequence.round_bytes =
		duplicate(old->sequence.round_bytes, old->sequence.rounds, sizeof(u32));
	moved->pieces = duplicate(old->pieces, old->nr_pieces, sizeof(*old->pieces));
	moved->sets = old->sets ? duplicate(old->sets, old->nr_sets, sizeof(*old->sets)) : NULL;
	moved->shares = allocate(nr_disks, sizeof(*moved->shares));
	moved->nr_disks = nr_disks;
	moved->checksums = duplicate(old->checksums, descriptor_checksums(old), sizeof(u32));
	moved->round_end = NULL;
	bundle_copy(&moved->bundle, &old->bundle);
	footage_copy(&moved->footage, &old->footage);
	return descriptor_index(moved);
}

/* Of those that have room for a unit of @stripe and none of it yet, the one that is @wanted most. */
static u32 find_taker(struct disk_range among, const double *wanted, const struct stripe *stripe,
		      const u64 *left)
{
	u32 taker = NO_DISK;

	for_each_disk(disk, among) {
		bool suits = left[disk] >= stripe->units->blocks;

		for (u32 i = 0; i < stripe->width; i++)
			suits &= stripe->units[i].disk != disk;
		if (suits && (taker == NO_DISK || wanted[disk] > wanted[taker]))
			taker = disk;
	}
	return taker;
}

/* One moves whenever half of it is owed in all, so that the new disk's turns come evenly. */
bool shifting_spread(struct shifting *shifting, struct descriptor *moved, u32 first_new,
		     const struct room *room)
{
	u32 end = shifting->disks.first + shifting->disks.count;
	u32 first = MIN(MAX(first_new, shifting->disks.first), end);
	double *owed = shifting->owed, all_owed = 0;
	u64 left[MAX_DISKS];
	bool moves = false;

	memcpy(left, room->free, sizeof(left));
	for (u32 i = 0; i < MAX_DISKS; i++)
		all_owed += owed[i];
	for (u32 index = 0; index < stripe_count(moved); index++) {
		const struct unit *giver;
		struct stripe stripe;
		u32 taker;

		stripe_get(&stripe, moved, index);
		giver = stripe.units;
		taker = find_taker((struct disk_range){ first, end - first }, shifting->wanted,
				   &stripe, left);
		for (const struct unit *unit = giver; unit < stripe.units + stripe.width; unit++) {
			double given = shifting->given_part[unit->disk] * unit->blocks;

			owed[unit->disk] += given;
			all_owed += given;
			if (owed[unit->disk] > owed[giver->disk])
				giver = unit;
		}
		if (taker == NO_DISK || owed[giver->disk] <= 0 || all_owed < giver->blocks / 2.0)
			continue;
		owed[giver->disk] -= giver->blocks;
		all_owed -= giver->blocks;
		shifting->wanted[taker] -= giver->blocks;
		left[taker] -= giver->blocks;
		stripe_move_unit(moved, index, giver - stripe.units, taker);
		moves = true;
	}
	return moves;
}

/* Each disk takes the title's units in proportion to its free space. */
bool shifting_evacuate(const struct filling *filling, struct descriptor *moved)
{
	const struct room *room = filling->room;
	double wanted[MAX_DISKS], taken[MAX_DISKS] = {};
	u64 left[MAX_DISKS];

	for (u32 disk = 0; disk < filling->nr_disks; disk++) {
		left[disk] = room->free[disk];
		wanted[disk] = (double)left[disk];
	}
	for (u32 index = 0; index < stripe_count(moved); index++) {
		struct stripe stripe;

		stripe_get(&stripe, moved, index);
		for (struct unit *unit = stripe.units; unit < stripe.units + stripe.width; unit++) {
			if (room->size[unit->disk])
				continue;
			unit->disk = find_taker(redundancy_group(filling->redundancy,
								 filling->nr_disks, unit->disk),
						wanted, &stripe, left);
			if (unit->disk == NO_DISK)
				return false;
			left[unit->disk] -= unit->blocks;
			wanted[unit->disk] =
				(double)room->free[unit->disk] / (++taken[unit->disk] + 1);
			stripe_move_unit(moved, index, unit - stripe.units, unit->disk);
		}
	}
	return true;
}

void shifting_count(const struct descriptor *moved, const struct descriptor *old,
		    struct share *fresh)
{
	struct stripe before, after;

	for (u32 index = 0; index < stripe_count(old); index++) {
		stripe_get(&before, old, index);
		stripe_get(&after, moved, index);
		for (u32 i = 0; i < after.width; i++)
			if (after.units[i].disk != before.units[i].disk)
				fresh[after.units[i].disk].blocks += after.units[i].blocks;
	}
}

struct handover {
	struct descriptor *moved;
	const struct descriptor *old;
	const struct share *fresh;
	struct share *vacated;
	u32 taken[MAX_DISKS]; /* of each fresh share */
};

static void hand_over(struct handover *handover, const struct unit *unit, u32 to)
{
	struct share *share = &handover->moved->shares[to];

	share_copy(unit->disk == to ? share : &handover->vacated[unit->disk],
		   &handover->old->shares[unit->disk], unit->offset, unit->blocks);
	if (unit->disk == to)
		return;
	share_copy(share, &handover->fresh[to], handover->taken[to], unit->blocks);
	handover->taken[to] += unit->blocks;
}

/* In the order of descriptor_index(): stripe by stripe, and then once more for any mirrors. */
void shifting_finish(struct descriptor *moved, const struct descriptor *old,
		     const struct share *fresh, struct share *vacated)
{
	struct handover handover = { moved, old, fresh, vacated };
	struct stripe before, after;

	for (u32 copy = 0; copy <= old->mirrored; copy++) {
		for (u32 index = 0; index < stripe_count(old); index++) {
			stripe_get(&before, old, index);
			stripe_get(&after, moved, index);
			for (u32 i = 0; i < after.width; i++)
				if (!old->mirrored || i == copy)
					hand_over(&handover, &before.units[i], after.units[i].disk);
		}
	}
}
