// SPDX-License-Identifier: GPL-2.0
/*
 * Sharing a title by the disks' speed carries most viewers. Sharing it by their free space fills
 * them all at the same moment. A title goes as far from the second towards the first as two kinds
 * of budget allow:
 *
 *  - each disk's free space;
 *  - with redundancy, how much can still be stored without a disk before it has more free space than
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

#define for_each_group(group, filling) \
	for (struct disk_range group = group_of(filling, (filling)->disks.first); (group).count; \
	     (group) = next_group(filling, group))

static struct disk_range next_group(const struct filling *filling, struct disk_range group)
{
	u32 first = group.first + group.count;

	return first < filling->disks.first + filling->disks.count ? group_of(filling, first) :
								     (struct disk_range){};
}

static u32 protecting_units(const struct filling *filling)
{
	return redundancy_kind_failures(filling->redundancy->kind);
}

/* The widest stripes that a group has room for, and how many blocks of those fit end to end. */
struct tier {
	u32 pieces, width;
	u64 depth;
};

/* No stripe has a disk twice, so a disk can give no more than the depth. It sets that in @fillable. */
static struct tier find_tier(const struct filling *filling, struct disk_range group,
			     const u64 *blocks, u64 *fillable)
{
	struct tier tier = {};
	u64 sum = sum_of(blocks, group);
	u32 disks = 0, deeper = 0, before;

	for_each_disk(disk, group)
		disks += blocks[disk] > 0;
	tier.pieces = redundancy_stripe_pieces(filling->redundancy, disks);
	tier.width = tier.pieces + protecting_units(filling);
	while (tier.pieces) {
		tier.depth = sum / (tier.width - deeper);
		before = deeper;
		deeper = 0;
		sum = 0;
		for_each_disk(disk, group) {
			deeper += blocks[disk] > tier.depth;
			sum += blocks[disk] > tier.depth ? 0 : blocks[disk];
		}
		if (deeper == before || deeper >= tier.width)
			break;
	}
	for_each_disk(disk, group)
		fillable[disk] = MIN(blocks[disk], tier.depth);
	return tier;
}

/* When the smaller disks are full, parity goes on in narrower stripes on the others. */
u64 filling_capacity(const struct filling *filling, const u64 *blocks, u64 *fillable)
{
	u64 left[MAX_DISKS], taken[MAX_DISKS], capacity = 0;

	for_each_group(group, filling) {
		struct tier tier = { .width = UINT32_MAX };
		u32 wider;

		for_each_disk(disk, group)
			left[disk] = blocks[disk];
		do {
			wider = tier.width;
			tier = find_tier(filling, group, left, taken);
			capacity += tier.depth * tier.pieces;
			for_each_disk(disk, group)
				left[disk] -= taken[disk];
		} while (tier.pieces > 1 && tier.width < wider);
		for_each_disk(disk, group)
			fillable[disk] = blocks[disk] - left[disk];
	}
	return capacity;
}

void filling_cap(double *weights, struct disk_range disks, double sum)
{
	bool capped[MAX_DISKS] = {}, again = true;

	while (again) {
		double rest = 0, scale;

		for_each_disk(disk, disks)
			rest += capped[disk] ? 0 : weights[disk];
		scale = rest ? sum / rest : 0;
		again = false;
		for_each_disk(disk, disks) {
			if (capped[disk])
				continue;
			weights[disk] *= scale;
			if (weights[disk] < 1 - TINY)
				continue;
			weights[disk] = 1;
			capped[disk] = true;
			again = true;
			sum--;
		}
	}
}

/* A disk has its own turns, and its part of the copies of each other disk of its group. */
static void add_mirrors(struct disk_range group, const double *turns, double *parts)
{
	double all = part_of(turns, group);

	for_each_disk(disk, group)
		for_each_disk(other, group)
			if (other != disk && turns[disk])
				parts[disk] += turns[other] * turns[disk] / (all - turns[other]);
}

static void add_parity(const struct filling *filling, struct disk_range group, double *parts)
{
	double all = part_of(parts, group);
	u32 disks = 0, pieces;

	for_each_disk(disk, group)
		disks += parts[disk] > 0;
	pieces = MAX(redundancy_stripe_pieces(filling->redundancy, disks), 1);
	filling_cap(parts, group, pieces + protecting_units(filling));
	for_each_disk(disk, group)
		parts[disk] *= all / pieces;
}

/* A disk that is leaving has no size, and no turns. */
static void parts_by_speed(const struct filling *filling, const struct mix *mix, double *parts)
{
	double turns[MAX_DISKS], unused = 0;

	for_each_disk(disk, filling->disks) {
		turns[disk] = filling->room && !filling->room->size[disk] ? 0 : mix->parts[disk];
		unused += mix->parts[disk] - turns[disk];
	}
	for_each_disk(disk, filling->disks) {
		turns[disk] /= fmax(1 - unused, TINY);
		parts[disk] = turns[disk];
	}
	for_each_group(group, filling) {
		if (filling->redundancy->kind == REDUNDANCY_MIRROR)
			add_mirrors(group, turns, parts);
		else if (redundancy_parities(filling->redundancy))
			add_parity(filling, group, parts);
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

static double leeway_of_group(const struct filling *filling, struct disk_range group,
			      const double *parts, double capacity, double blocks)
{
	u64 whole[MAX_DISKS], left[MAX_DISKS];
	struct tier empty = find_tier(filling, group, filling->room->size, whole);
	struct tier now = find_tier(filling, group, filling->room->free, left);
	double least = 1;

	for_each_disk(disk, group) {
		const struct budget own = { (double)whole[disk], (double)left[disk], parts[disk] };
		const struct budget others = { (double)(empty.depth - whole[disk]),
					       (double)(now.depth - left[disk]),
					       part_of(parts, group) / MAX(empty.width, 1) -
						       parts[disk] };

		least = fmin(least, leeway(own, capacity, blocks));
		if (protecting_units(filling))
			least = fmin(least, leeway(others, capacity, blocks));
	}
	return least;
}

bool filling_parts(const struct filling *filling, const struct mix *mix, u64 blocks, double *parts)
{
	double capacity = 0, by_speed = 1;
	u64 left[MAX_DISKS] = {};

	parts_by_speed(filling, mix, parts);
	if (!filling->room)
		return true;
	for_each_group(group, filling) {
		struct tier tier = find_tier(filling, group, filling->room->free, left);

		capacity += (double)tier.depth * tier.pieces;
	}
	capacity = fmax(capacity, 1);
	for_each_group(group, filling)
		by_speed = fmin(by_speed,
				leeway_of_group(filling, group, parts, capacity, (double)blocks));
	for_each_disk(disk, filling->disks)
		parts[disk] =
			by_speed * parts[disk] + (1 - by_speed) * (double)left[disk] / capacity;
	return by_speed == 1;
}

u32 filling_draw(const double *weights, struct disk_range among, double turn)
{
	u32 chosen = NO_DISK;

	turn *= part_of(weights, among);
	for_each_disk(disk, among) {
		if (weights[disk] > 0 && turn >= 0)
			chosen = disk;
		turn -= weights[disk];
	}
	return chosen;
}

int filling_check(const struct filling *filling, u64 blocks)
{
	u64 fillable[MAX_DISKS];
	u64 capacity = filling_capacity(filling, filling->room->free, fillable);

	if (blocks <= capacity)
		return 0;
	return fail_as(ENOSPC,
		       "the array is full: it has %s free, and this needs %s; remove a title",
		       size_text(capacity * BLOCK_BYTES).text,
		       size_text(blocks * BLOCK_BYTES).text);
}

struct dealer {
	const struct filling *filling;
	double parts[MAX_DISKS];
	u64 left[MAX_DISKS];
	u64 seed;
	u32 dealt, copies_dealt[MAX_DISKS]; /* the second by the primary's disk */
};

/* Of those that have room. */
static u32 draw(const struct dealer *dealer, struct disk_range among, double *weights, u32 blocks,
		double turn)
{
	for_each_disk(disk, among)
		if (dealer->left[disk] < blocks)
			weights[disk] = 0;
	return filling_draw(weights, among, turn);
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
		for (u32 copy = 0; copy <= desc->mirrored; copy++) {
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

	if (filling_parts(filling, mix, desc->blocks, dealer.parts) && fits(filling, desc))
		return 0;
	if (!deal(&dealer, desc))
		return fail_as(
			ENOSPC,
			"the array is full: its last %s are in parts too small for this; remove a title",
			size_text(capacity * BLOCK_BYTES).text);
	return descriptor_index(desc);
}
