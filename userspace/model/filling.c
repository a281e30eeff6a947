// SPDX-License-Identifier: GPL-2.0
/*
 * Sharing a title by the disks' speed carries most viewers. Sharing it by their free space fills
 * them all at the same moment. A title goes as far from the second towards the first as two kinds
 * of budget allow:
 *
 *  - each disk's free space;
 *  - with mirrors, how much can still be stored without a disk before it has more free space than
 *    the rest of its group, which could then never be used.
 *
 * The first half of a budget may be spent at any pace. The second is spent at most twice as fast
 * as the array fills, so that it lasts to the end.
 */
#include <math.h>

#include "base/error.h"
#include "base/units.h"
#include "model/filling.h"
#include "model/strides.h"

#define MOST_PACE 2
#define TINY 1e-9

#define for_each_disk(disk, range) \
	for (u32 disk = (range).first; (disk) < (range).first + (range).count; (disk)++)

static struct disk_range group_of(const struct filling *filling, u32 disk)
{
	return redundancy_group(filling->redundancy, filling->nr_disks, disk);
}

static u64 sum_of(const u64 *blocks, struct disk_range disks)
{
	u64 sum = 0;

	for_each_disk(disk, disks)
		sum += blocks[disk];
	return sum;
}

static double part_of(const double *parts, struct disk_range disks)
{
	double sum = 0;

	for_each_disk(disk, disks)
		sum += parts[disk];
	return sum;
}

u64 filling_capacity(const struct filling *filling, const u64 *blocks, u64 *fillable)
{
	for_each_disk(disk, filling->disks) {
		fillable[disk] = blocks[disk];
		if (redundancy_copies(filling->redundancy) > 1)
			fillable[disk] = MIN(blocks[disk], sum_of(blocks, group_of(filling, disk)) -
								   blocks[disk]);
	}
	return sum_of(fillable, filling->disks) / redundancy_copies(filling->redundancy);
}

/* A disk has its own turns, and its part of the copies of each other disk of its group. */
static void parts_by_speed(const struct filling *filling, const struct mix *mix, double *parts)
{
	const double *turns = mix->parts;

	for_each_disk(disk, filling->disks) {
		struct disk_range group = group_of(filling, disk);
		double all = part_of(turns, group);

		parts[disk] = turns[disk];
		for_each_disk(other, group)
			if (other != disk && redundancy_copies(filling->redundancy) > 1)
				parts[disk] += turns[other] * turns[disk] / (all - turns[other]);
	}
}

struct budget {
	double whole, left; /* in blocks, on an empty array and now */
	double by_speed; /* what each block of a title would spend */
};

/* How far towards sharing by speed it lets a title go, from 0 to 1. */
static double leeway(struct budget budget, double capacity, double blocks)
{
	double by_space = budget.left / capacity;
	double pace = fmax(fmin(capacity / blocks, MOST_PACE), 1);
	double allowed = fmax(pace * by_space, (budget.left - budget.whole / 2) / blocks);

	if (budget.by_speed <= allowed + TINY)
		return 1;
	return (allowed - by_space) / (budget.by_speed - by_space);
}

static double without_disk(const u64 *fillable, struct disk_range group, u32 disk)
{
	return fdim((double)sum_of(fillable, group) / COPIES, (double)fillable[disk]);
}

bool filling_parts(const struct filling *filling, const struct mix *mix, u64 blocks, double *parts)
{
	u64 whole[MAX_DISKS] = {}, left[MAX_DISKS] = {};
	double capacity = (double)MAX(filling_capacity(filling, filling->room->free, left), 1);
	double by_speed = 1;

	filling_capacity(filling, filling->room->size, whole);
	parts_by_speed(filling, mix, parts);
	for_each_disk(disk, filling->disks) {
		struct disk_range group = group_of(filling, disk);
		const struct budget own = { (double)whole[disk], (double)left[disk], parts[disk] };
		const struct budget others = { without_disk(whole, group, disk),
					       without_disk(left, group, disk),
					       part_of(parts, group) / COPIES - parts[disk] };

		by_speed = fmin(by_speed, leeway(own, capacity, (double)blocks));
		if (redundancy_copies(filling->redundancy) > 1)
			by_speed = fmin(by_speed, leeway(others, capacity, (double)blocks));
	}
	for_each_disk(disk, filling->disks)
		parts[disk] =
			by_speed * parts[disk] + (1 - by_speed) * (double)left[disk] / capacity;
	return by_speed == 1;
}

struct dealer {
	const struct filling *filling;
	double parts[MAX_DISKS];
	u64 left[MAX_DISKS];
	u64 seed;
	u32 dealt, copies_dealt[MAX_DISKS]; /* the second by the primary's disk */
};

/* The disk whose weight lies at @turn, from 0 to 1, of those that have room; or NO_DISK. */
static u32 draw(const struct dealer *dealer, struct disk_range among, double *weights, u32 blocks,
		double turn)
{
	u32 chosen = NO_DISK;

	for_each_disk(disk, among)
		if (dealer->left[disk] < blocks)
			weights[disk] = 0;
	turn *= part_of(weights, among);
	for_each_disk(disk, among) {
		if (weights[disk] > 0 && turn >= 0)
			chosen = disk;
		turn -= weights[disk];
	}
	return chosen;
}

static u32 deal_primary(struct dealer *dealer, u32 blocks)
{
	double weights[MAX_DISKS];

	for_each_disk(disk, dealer->filling->disks)
		weights[disk] = dealer->parts[disk] + TINY;
	return draw(dealer, dealer->filling->disks, weights, blocks,
		    strides_spread(dealer->seed, dealer->dealt++));
}

/*
 * Durbin's way of drawing two of a kind (1967). With these weights for the second, each disk is
 * one of the two as often as its part says, and its copies are spread over all the others.
 */
static u32 deal_mirror(struct dealer *dealer, u32 primary, u32 blocks)
{
	struct disk_range group = group_of(dealer->filling, primary);
	double pieces = part_of(dealer->parts, group) / COPIES, weights[MAX_DISKS];
	u64 series = dealer->seed * (dealer->seed + primary + 1);

	for_each_disk(disk, group)
		weights[disk] = (dealer->parts[disk] + TINY) *
				(1 / fmax(pieces - dealer->parts[primary], TINY) +
				 1 / fmax(pieces - dealer->parts[disk], TINY));
	weights[primary] = 0;
	return draw(dealer, group, weights, blocks,
		    strides_spread(series, dealer->copies_dealt[primary]++));
}

static bool deal(struct dealer *dealer, struct descriptor *desc)
{
	struct piece before = { .disk = { NO_DISK } };

	for (struct piece *piece = desc->pieces; piece < desc->pieces + desc->nr_pieces; piece++) {
		/* The parts of a declustered piece are read in one go. */
		bool goes_on = dealer->filling->redundancy->decluster_blocks &&
			       piece->disk[PRIMARY] == before.disk[PRIMARY] &&
			       piece->round == before.round &&
			       dealer->left[piece[-1].disk[PRIMARY]] >= piece->blocks;

		before = *piece;
		piece->disk[PRIMARY] = goes_on ? piece[-1].disk[PRIMARY] :
						 deal_primary(dealer, piece->blocks);
		if (desc->mirrored && piece->disk[PRIMARY] != NO_DISK)
			piece->disk[MIRROR] =
				deal_mirror(dealer, piece->disk[PRIMARY], piece->blocks);
		for (u32 copy = 0; copy < redundancy_copies(dealer->filling->redundancy); copy++) {
			if (piece->disk[copy] == NO_DISK)
				return false;
			dealer->left[piece->disk[copy]] -= piece->blocks;
		}
	}
	return true;
}

static bool fits(const struct filling *filling, const struct descriptor *desc)
{
	for_each_disk(disk, filling->disks)
		if (desc->shares[disk].blocks > filling->room->free[disk])
			return false;
	return true;
}

int filling_place(const struct filling *filling, const struct mix *mix, struct descriptor *desc,
		  u64 seed)
{
	struct dealer dealer = { filling, .seed = seed };
	u64 capacity = filling_capacity(filling, filling->room->free, dealer.left);

	if (desc->blocks > capacity)
		return fail("the array is full: it has %s free, and this needs %s; remove a title",
			    size_text(capacity * BLOCK_BYTES).text,
			    size_text(desc->blocks * BLOCK_BYTES).text);
	if (filling_parts(filling, mix, desc->blocks, dealer.parts) && fits(filling, desc))
		return 0;
	if (!deal(&dealer, desc))
		return fail(
			"the array is full: its last %s are in parts too small for this; remove a title",
			size_text(capacity * BLOCK_BYTES).text);
	return descriptor_index(desc);
}
