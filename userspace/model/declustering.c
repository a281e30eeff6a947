// SPDX-License-Identifier: GPL-2.0
/*
 * When a disk fails, each disk that shares a stripe with one of its pieces reads more. So each stripe's
 * disks are drawn by chance, and then exchanged for others for as long as that evens the title out.
 * Every other disk of the group then takes a like share of any failure.
 */
#include <math.h>

#include "base/error.h"
#include "base/random.h"
#include "model/declustering.h"
#include "model/strides.h"
#include "model/stripe.h"

/* A small file is cut into fewer pieces rather than shorter ones, since each costs a seek. */
#define LEAST_PIECE_BLOCKS 8
/* A disk that is owed one unit counts as much as so many reads too many after a failure. */
#define OWED_WEIGHT 2
#define LEAST_GAIN 1e-4
#define TINY 1e-9

struct dealer {
	const struct filling *filling;
	const double *parts;
	struct descriptor *desc;
	const struct piece *uncut; /* the pieces that it had */
	u32 block; /* the first that has no piece yet */
	struct random random;
	u64 left[MAX_DISKS];
	double owed[MAX_DISKS]; /* in units */
	float *burdens; /* the pieces that one disk's failure has another read, beyond a fair share */
};

static float *burden_of(const struct dealer *dealer, u32 failed, u32 other)
{
	return &dealer->burdens[(size_t)failed * dealer->filling->nr_disks + other];
}

static bool has_room(const struct dealer *dealer, u32 disk, u32 blocks)
{
	return dealer->left[disk] >= blocks &&
	       !redundancy_is_gone(dealer->filling->redundancy, disk);
}

/* The most pieces of so many @blocks that a stripe on @group can have. */
static u32 most_pieces(const struct dealer *dealer, struct disk_range group, u32 blocks)
{
	u32 disks = 0;

	for_each_disk(disk, group)
		disks += has_room(dealer, disk, blocks);
	return redundancy_stripe_pieces(dealer->filling->redundancy, disks);
}

/* Each group has stripes by its part. Returns a range of no disks if none has room for one. */
static struct disk_range choose_group(const struct dealer *dealer, u32 blocks)
{
	const struct filling *filling = dealer->filling;
	double weights[MAX_DISKS] = {};
	struct disk_range group;
	u32 disk;

	for (u32 first = filling->disks.first; first < filling->disks.first + filling->disks.count;
	     first += group.count) {
		group = redundancy_group(filling->redundancy, filling->nr_disks, first);
		if (most_pieces(dealer, group, blocks))
			for_each_disk(member, group)
				weights[member] = dealer->parts[member] + TINY;
	}
	disk = filling_draw(weights, filling->disks,
			    strides_spread(dealer->random.seed, dealer->desc->nr_sets));
	return disk == NO_DISK ? (struct disk_range){} :
				 redundancy_group(filling->redundancy, filling->nr_disks, disk);
}

/* A stripe that is being dealt. Its pieces go to the first disks, its parity to the next, and the rest get nothing. */
struct hand {
	u32 pieces, width, count;
	u32 disks[MAX_DISKS];
	double chances[MAX_DISKS]; /* by disk: of having a unit, if each is to get its part */
};

/* What the unit at @place adds to the unevenness of the title. */
static double harm_of(const struct dealer *dealer, const struct hand *hand, u32 place)
{
	u32 disk = hand->disks[place];
	double burdens = 0;

	if (place >= hand->width)
		return hand->chances[disk] >= 1 ? INFINITY : 0;
	for (u32 i = 0; i < hand->width; i++)
		burdens += (place < hand->pieces ? *burden_of(dealer, disk, hand->disks[i]) : 0) +
			   (i < hand->pieces ? *burden_of(dealer, hand->disks[i], disk) : 0);
	return burdens - OWED_WEIGHT * dealer->owed[disk];
}

/* If both are in the stripe, each has counted what lies between them. */
static double harm_of_two(const struct dealer *dealer, const struct hand *hand, u32 first,
			  u32 second)
{
	double harm = harm_of(dealer, hand, first) + harm_of(dealer, hand, second);

	if (second < hand->width)
		harm -= *burden_of(dealer, hand->disks[first], hand->disks[second]);
	return harm;
}

static void exchange(struct hand *hand, u32 first, u32 second)
{
	u32 disk = hand->disks[first];

	hand->disks[first] = hand->disks[second];
	hand->disks[second] = disk;
}

static void shuffle(struct dealer *dealer, struct hand *hand, u32 count)
{
	for (u32 i = 0; i < count; i++)
		exchange(hand, i, random_below(&dealer->random, i + 1));
}

/* Most titles have one stripe, so chance alone must give each disk its part. */
static void draw(struct dealer *dealer, struct hand *hand)
{
	double sum = random_fraction(&dealer->random);
	u32 drawn = 0;

	shuffle(dealer, hand, hand->count);
	for (u32 i = 0; i < hand->count && drawn < hand->width; i++) {
		sum += hand->chances[hand->disks[i]];
		if (sum >= drawn + 1)
			exchange(hand, drawn++, i);
	}
	shuffle(dealer, hand, hand->width);
}

/* Tries each exchange of two disks that have unlike roles. Returns whether any has helped. */
static bool improve(const struct dealer *dealer, struct hand *hand)
{
	bool improved = false;

	for (u32 i = 0; i < hand->width; i++) {
		for (u32 j = i < hand->pieces ? hand->pieces : hand->width; j < hand->count; j++) {
			double before = harm_of_two(dealer, hand, i, j);

			exchange(hand, i, j);
			if (harm_of_two(dealer, hand, i, j) < before - LEAST_GAIN)
				improved = true;
			else
				exchange(hand, i, j);
		}
	}
	return improved;
}

static void note_stripe(struct dealer *dealer, const struct hand *hand)
{
	const u32 *disks = hand->disks, *end = disks + hand->count;
	double squares = 0, scale;

	for (const u32 *disk = disks; disk < end; disk++)
		squares += hand->chances[*disk] * hand->chances[*disk];
	scale = hand->pieces * (hand->width - 1.0) / ((double)hand->width * hand->width - squares);
	for (u32 i = 0; i < hand->count; i++) {
		dealer->owed[disks[i]] += hand->chances[disks[i]] - (i < hand->width);
		for (u32 j = 0; j < hand->count; j++)
			if (i != j)
				*burden_of(dealer, disks[i], disks[j]) +=
					(float)((i < hand->pieces && j < hand->width) -
						hand->chances[disks[i]] * hand->chances[disks[j]] *
							scale);
	}
}

static void deal(struct dealer *dealer, struct disk_range group, u32 blocks, struct hand *hand)
{
	for_each_disk(disk, group)
		hand->chances[disk] = has_room(dealer, disk, blocks) ? dealer->parts[disk] + TINY :
								       0;
	filling_cap(hand->chances, group, hand->width);
	for_each_disk(disk, group)
		if (hand->chances[disk])
			hand->disks[hand->count++] = disk;
	draw(dealer, hand);
	while (improve(dealer, hand))
		continue;
	shuffle(dealer, hand, hand->pieces);
	note_stripe(dealer, hand);
	for (u32 i = 0; i < hand->width; i++)
		dealer->left[hand->disks[i]] -= blocks;
}

/* A part of a piece is read when it falls due, or with the next piece if that is read sooner. */
static void add_piece(struct dealer *dealer, u32 blocks, u32 disk)
{
	struct descriptor *desc = dealer->desc;
	u32 size = dealer->uncut->blocks, next = div_round_up(dealer->block, size);
	u32 round = descriptor_round_of(desc, dealer->block * BLOCK_BYTES) + desc->lead_rounds;

	if ((u64)next * size < desc->blocks)
		round = MIN(round, dealer->uncut[next].round);
	desc->pieces = grow(desc->pieces, desc->nr_pieces, sizeof(*desc->pieces));
	desc->pieces[desc->nr_pieces++] = (struct piece){ round, blocks, { disk, NO_DISK } };
	dealer->block += blocks;
}

/* The last stripe has shorter pieces, so that it has no more parity for its size than the others. */
static bool add_stripe(struct dealer *dealer)
{
	struct descriptor *desc = dealer->desc;
	u32 rest = desc->blocks - dealer->block, blocks = MIN(dealer->uncut->blocks, rest);
	struct parity_set *set;
	struct disk_range group;
	struct hand hand;
	u32 pieces;

	for (group = choose_group(dealer, blocks); !group.count;
	     group = choose_group(dealer, blocks)) {
		blocks /= 2;
		if (!blocks)
			return false;
	}
	pieces = MIN(most_pieces(dealer, group, blocks),
		     div_round_up(rest, MIN(blocks, LEAST_PIECE_BLOCKS)));
	rest = MIN(rest, pieces * blocks);
	hand = (struct hand){ pieces, pieces + desc->parities };
	deal(dealer, group, div_round_up(rest, pieces), &hand);
	for (u32 i = 0; i < pieces; i++)
		add_piece(dealer, rest / pieces + (i < rest % pieces), hand.disks[i]);
	desc->sets = grow(desc->sets, desc->nr_sets, sizeof(*desc->sets));
	set = &desc->sets[desc->nr_sets++];
	*set = (struct parity_set){ pieces };
	memcpy(set->disk, hand.disks + pieces, desc->parities * sizeof(*set->disk));
	return true;
}

int declustering_place(const struct filling *filling, const double *parts, struct descriptor *desc,
		       u64 seed)
{
	struct dealer dealer = { filling, parts, desc, desc->pieces,
				 .random = random_start(seed, 0) };
	bool fits = true;

	dealer.burdens = allocate((size_t)filling->nr_disks * filling->nr_disks, sizeof(float));
	for_each_disk(disk, filling->disks)
		dealer.left[disk] = filling->room ? filling->room->free[disk] : UINT64_MAX;
	desc->parities = redundancy_parities(filling->redundancy);
	desc->pieces = NULL;
	desc->nr_pieces = 0;
	while (fits && dealer.block < desc->blocks)
		fits = add_stripe(&dealer);
	free((void *)dealer.uncut);
	free(dealer.burdens);
	if (!fits)
		return fail_as(
			ENOSPC,
			"the array is full: too few disks have room for this and its parity; remove a title");
	return descriptor_index(desc);
}
