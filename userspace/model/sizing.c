// SPDX-License-Identifier: GPL-2.0
/*
 * Longer reads spend less time seeking, but each viewer holds half of one, and they fill a round
 * less well. The best size carries most viewers, were they all watching titles like this one.
 */
#include <math.h>

#include "model/capacity.h"
#include "model/sizing.h"
#include "model/stripe.h"

/* What a viewer holds besides, since reads are early and blocks go back only as a round ends. */
#define HELD_ROUNDS 0.62
/* Room for about so many reads goes unused in each round. */
#define LOST_READS 0.25
/* The time for a failure is kept in whole reads, so long ones cost redundancy more. */
static const double lost_reads[REDUNDANCIES] = { LOST_READS, 1, 2, 2 };

/* With reads of time t, the part of a round c that moves data is (c / t - lost) * (t - access) / c. */
u32 sizing_longest_blocks(const struct costing *costing, u32 disk, u32 round_ms)
{
	const struct profile *profile = &costing->profiles[disk];
	enum accounting accounting = costing->accounting;
	double access_ns = cost_typical_ns(profile, accounting, 0);
	double block_ns = cost_typical_ns(profile, accounting, BLOCK_BYTES) - access_ns;
	double round_ns = (double)cost_capacity_us(profile, accounting, round_ms) * NS_PER_US;
	double lost = lost_reads[costing->redundancy.kind];
	double best = (sqrt(round_ns * access_ns / lost) - access_ns) / block_ns;

	return (u32)fmin(fmax(best, 1), (double)MAX_STRIDE_BYTES / BLOCK_BYTES);
}

/* What a disk reads in a round, while it keeps time for failures in its group. */
static double disk_bytes(const struct costing *costing, u32 disk, u32 round_ms, u32 blocks,
			 double speed)
{
	double reads = cost_requests_per_round(&costing->profiles[disk], costing->accounting,
					       round_ms, (u64)(blocks * BLOCK_BYTES / speed));

	return fdim(reads, LOST_READS) * blocks * BLOCK_BYTES / costing_failure_load(costing, disk);
}

/* The shortest read with which the viewers that the disks carry would fill their part of the pool. */
u32 sizing_read_blocks(const struct costing *costing, struct disk_range disks, u32 round_ms,
		       u64 round_bytes, double speed)
{
	double held_rounds = HELD_ROUNDS + (costing->redundancy.kind != REDUNDANCY_NONE);
	double pool_bytes =
		(double)capacity_pool_bytes(costing, round_ms) * disks.count / costing->nr_disks;
	u32 longest[MAX_DISKS], low = 1, high = 1;

	for (u32 i = disks.first; i < disks.first + disks.count; i++) {
		longest[i] = sizing_longest_blocks(costing, i, round_ms);
		high = MAX(high, longest[i]);
	}
	while (low < high) {
		u32 middle = low + (high - low) / 2;
		double held = 0;

		for (u32 i = disks.first; i < disks.first + disks.count; i++) {
			u32 blocks = MIN(middle, longest[i]);

			held += disk_bytes(costing, i, round_ms, blocks, speed) *
				((double)blocks * BLOCK_BYTES / 2 / (double)round_bytes +
				 held_rounds);
		}
		if (held < pool_bytes)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* How many times as fast as the disks' mean the zones are that a title lies in. */
static double zone_speed(const struct descriptor *desc, const struct costing *costing)
{
	double here = 0, anywhere = 0;

	for (u32 disk = 0; disk < desc->nr_disks; disk++) {
		const struct profile *profile = &costing->profiles[disk];
		const struct share *share = &desc->shares[disk];

		anywhere += share->blocks / (double)profile_mean_rate(profile);
		for (const struct span *span = share->spans; span < share->spans + share->nr_spans;
		     span++)
			here += span->blocks /
				(double)profile_slowest_rate(profile, span->start * BLOCK_BYTES, 1);
	}
	return here ? anywhere / here : 1;
}

static void add_piece(struct descriptor *cut, const struct piece *piece)
{
	cut->pieces = grow(cut->pieces, cut->nr_pieces, sizeof(*cut->pieces));
	cut->pieces[cut->nr_pieces++] = *piece;
}

/* Each part is read when it falls due. Those that fall due in one round stay together. */
static void add_parts(struct descriptor *cut, const struct piece *piece, u32 parts, u32 last_round)
{
	add_piece(cut, piece);
	for (u32 i = 1; i < parts; i++) {
		struct piece *head = &cut->pieces[cut->nr_pieces - 1], tail = *head;
		u32 block = piece->first_block + (u32)((u64)piece->blocks * i / parts);
		u32 due = descriptor_round_of(cut, block * BLOCK_BYTES) + cut->lead_rounds;

		tail.round = MIN(due, last_round);
		if (tail.round <= head->round || block == head->first_block)
			continue;
		head->blocks = block - head->first_block;
		tail.first_block = block;
		tail.blocks -= head->blocks;
		for (int copy = 0; copy < COPIES; copy++)
			tail.offset[copy] += head->blocks;
		add_piece(cut, &tail);
	}
}

/* Any disk of its stripe may have to read as much. */
static u32 longest_read(const struct descriptor *desc, const struct piece *piece, const u32 *most)
{
	u32 blocks = UINT32_MAX;
	struct stripe stripe;

	stripe_get(&stripe, desc, stripe_of_block(desc, piece->first_block));
	for (u32 i = 0; i < stripe.width; i++)
		blocks = MIN(blocks, most[stripe.units[i].disk]);
	return blocks;
}

/* Pieces are cut into equal parts, some into one more than others, so that the mean is right. */
void sizing_cut(struct descriptor *cut, const struct descriptor *stored,
		const struct costing *costing)
{
	const struct piece *end = stored->pieces + stored->nr_pieces;
	struct disk_range disks = redundancy_partition(&costing->redundancy, costing->nr_disks,
						       stored->pieces->disk[PRIMARY]);
	u32 wanted = sizing_read_blocks(costing, disks, stored->round_ms,
					MAX(descriptor_mean_bytes(stored, 1), 1),
					zone_speed(stored, costing));
	u32 most[MAX_DISKS];
	double owed = 0;

	for (u32 i = 0; i < stored->nr_disks; i++)
		most[i] = MIN(wanted, sizing_longest_blocks(costing, i, stored->round_ms));
	*cut = *stored;
	cut->pieces = NULL;
	cut->nr_pieces = 0;
	for (const struct piece *piece = stored->pieces; piece < end; piece++) {
		u32 blocks = longest_read(stored, piece, most);
		double parts = costing->accounting == ACCOUNTING_PAPER ?
				       1 :
				       fmax((double)piece->blocks / blocks, 1);
		u32 whole = (u32)lround(parts + owed);

		owed += parts - whole;
		add_parts(cut, piece, whole, piece + 1 < end ? piece[1].round : UINT32_MAX);
	}
}

void sizing_free(struct descriptor *cut)
{
	free(cut->pieces);
	*cut = (struct descriptor){};
}
