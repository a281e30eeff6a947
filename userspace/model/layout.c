// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/error.h"
#include "model/declustering.h"
#include "model/layout.h"
#include "model/sizing.h"
#include "model/strides.h"

/* A sample title goes this often round its cycle of disks. */
#define SAMPLE_CYCLES 24
/*
 * Slower disks get less than they could read, so that they never hold up a fast one. That costs
 * at most this part of the array.
 */
#define SLOW_DISKS_ALLOWANCE 0.04

static u64 mean_request(const struct sequence *sequence)
{
	return MAX(sequence_bytes(sequence) / MAX(sequence->rounds, 1), BLOCK_BYTES);
}

struct disk_range layout_choose_partition(const struct costing *costing, u32 round_ms,
					  const struct partition_loads *loads,
					  const struct sequence *sequence, double popularity)
{
	struct disk_range best = redundancy_partition(&costing->redundancy, costing->nr_disks, 0),
			  each;
	double least = INFINITY;

	for (u32 first = 0; first < costing->nr_disks; first += each.count) {
		double speed = 0, load;

		each = redundancy_partition(&costing->redundancy, costing->nr_disks, first);
		for (u32 i = first; i < first + each.count; i++)
			speed += cost_requests_per_round(&costing->profiles[i], costing->accounting,
							 round_ms, mean_request(sequence));
		load = (loads->popularity[first] + popularity) / speed;
		if (!loads->full[first] && load < least) {
			least = load;
			best = each;
		}
	}
	return best;
}

/*
 * Pieces are as long as they can be, so that serving has the choice. With parity its reads are
 * shorter anyway, and twice as many stripes spread a failure more evenly.
 */
static u32 automatic_blocks(u32 stride_blocks, bool has_parity)
{
	return has_parity && stride_blocks % 2 == 0 ? stride_blocks / 2 : stride_blocks;
}

struct striping layout_automatic(const struct geometry *geometry, bool has_parity)
{
	return (struct striping){ STRIPING_EQUAL,
				  automatic_blocks(geometry->stride_blocks, has_parity) };
}

/* A viewer stays on a disk for a whole piece, so those of a slow disk must be short. */
static u32 piece_blocks(const struct geometry *geometry, const struct profile *profile)
{
	u64 own_bytes = strides_default_bytes(profile, 1, geometry->round_ms);
	u32 blocks = geometry->stride_blocks;

	while (blocks * BLOCK_BYTES > own_bytes && blocks % 2 == 0)
		blocks /= 2;
	return blocks;
}

/* Gives each disk pieces of its own size, and as many as it can read at the size that they are served in. */
static void fit_pieces(struct mix *mix, const struct geometry *geometry,
		       const struct costing *costing, u64 round_bytes)
{
	u32 first = mix->disks.first, end = first + mix->disks.count, round_ms = geometry->round_ms;
	u32 read_blocks = sizing_read_blocks(costing, mix->disks, round_ms, round_bytes, 1);
	u64 fastest = 0;
	double slowness[MAX_DISKS], all = 0, slow = 0, allowance;

	for (u32 i = first; i < end; i++)
		fastest = MAX(fastest, profile_mean_rate(&costing->profiles[i]));
	for (u32 i = first; i < end; i++) {
		const struct profile *profile = &costing->profiles[i];
		u32 blocks = MIN(read_blocks, sizing_longest_blocks(costing, i, round_ms));

		mix->piece_blocks[i] = automatic_blocks(piece_blocks(geometry, profile),
							redundancy_parities(&costing->redundancy));
		blocks = MIN(blocks, mix->piece_blocks[i]);
		mix->parts[i] = blocks * cost_requests_per_round(profile, costing->accounting,
								 round_ms, blocks * BLOCK_BYTES);
		slowness[i] = 1 - (double)profile_mean_rate(profile) / (double)fastest;
		all += mix->parts[i];
		slow += mix->parts[i] * slowness[i];
	}
	allowance = fmin(SLOW_DISKS_ALLOWANCE * all / slow, 1);
	for (u32 i = first; i < end; i++)
		mix->parts[i] *= (1 - allowance * slowness[i]) / (all - allowance * slow);
}

void layout_mix(struct mix *mix, const struct geometry *geometry, const struct costing *costing,
		struct striping striping, struct disk_range disks, u64 round_bytes)
{
	bool chooses = striping.kind == STRIPING_AUTO;

	if (chooses)
		striping = layout_automatic(geometry, redundancy_parities(&costing->redundancy));
	mix_init(mix, disks, striping_weighs_disks(striping) ? costing->profiles : NULL,
		 geometry->round_ms,
		 striping.kind == STRIPING_EQUAL ? striping.grain * BLOCK_BYTES : round_bytes);
	if (chooses && !mix_is_even(mix))
		fit_pieces(mix, geometry, costing, round_bytes);
}

int layout_check(struct striping striping, const struct geometry *geometry,
		 const struct redundancy *redundancy)
{
	if (redundancy_parities(redundancy) && striping.kind != STRIPING_AUTO &&
	    !striping_has_blocks(striping))
		return fail(
			"parity is taken over pieces of one size, which %s striping does not give: use auto or equal:SIZE",
			striping_text(striping).text);
	return striping_check(striping, geometry);
}

/* The pieces of a stripe are of one size, so all are as short as the slowest disk's. */
static int lay_out_stripes(struct descriptor *desc, const struct sequence *sequence,
			   const struct geometry *geometry, const struct filling *filling,
			   struct striping striping, const struct mix *mix, u64 id)
{
	double parts[MAX_DISKS];
	struct mix even;
	int err;

	for_each_disk(disk, mix->disks)
		striping.grain = MIN(striping.grain, mix->piece_blocks[disk] ?: striping.grain);
	mix_init(&even, mix->disks, NULL, geometry->round_ms, 0);
	err = striping_lay_out(desc, sequence, geometry, striping, &even, 0);
	mix_free(&even);
	if (err || (filling->room && filling_check(filling, desc->blocks)))
		return -1;
	filling_parts(filling, mix, desc->blocks, parts);
	return declustering_place(filling, parts, desc, id);
}

static int lay_out_copies(struct descriptor *desc, const struct sequence *sequence,
			  const struct geometry *geometry, const struct filling *filling,
			  struct striping striping, const struct mix *mix, u64 id)
{
	u32 first = striping.kind == STRIPING_EQUAL ? mix_spread_turn(mix, id) : id % mix->length;

	if (striping_lay_out(desc, sequence, geometry, striping, mix, first) ||
	    redundancy_place(desc, filling->redundancy, mix, id))
		return -1;
	return filling->room ? filling_check(filling, desc->blocks) ?:
			       filling_place(filling, mix, desc, id) :
			       0;
}

/* Titles start on different disks, so that viewers who come together do too. */
int layout_title(struct descriptor *desc, const struct sequence *sequence,
		 const struct geometry *geometry, const struct costing *costing,
		 struct striping *striping, struct disk_range disks, const struct room *room,
		 u64 id)
{
	const struct filling filling = { &costing->redundancy, costing->nr_disks, disks, room };
	struct mix mix;
	int err;

	*desc = (struct descriptor){};
	if (layout_check(*striping, geometry, &costing->redundancy))
		return -1;
	layout_mix(&mix, geometry, costing, *striping, disks, mean_request(sequence));
	if (striping->kind == STRIPING_AUTO)
		*striping = layout_automatic(geometry, redundancy_parities(&costing->redundancy));
	err = (redundancy_parities(&costing->redundancy) ?
		       lay_out_stripes :
		       lay_out_copies)(desc, sequence, geometry, &filling, *striping, &mix, id);
	mix_free(&mix);
	return err;
}

/* Turns what a title takes of each disk into what is left of it. */
static void find_leftovers(double *unused, struct disk_range disks)
{
	double most = 0;

	for (u32 i = disks.first; i < disks.first + disks.count; i++)
		most = MAX(most, unused[i]);
	for (u32 i = disks.first; i < disks.first + disks.count && most; i++)
		unused[i] = 1 - unused[i] / most;
}

static void sample(const struct geometry *geometry, const struct costing *costing,
		   struct striping striping, u32 round_bytes, struct disk_range disks,
		   struct descriptor *desc)
{
	struct sequence sequence;
	struct mix mix;

	/* One read in each round, so that the sample is whole cycles. */
	if (striping.kind == STRIPING_AUTO || striping.kind == STRIPING_EQUAL)
		round_bytes = (striping.grain ?: geometry->stride_blocks) * BLOCK_BYTES;
	mix_init(&mix, disks, costing->profiles, geometry->round_ms, round_bytes);
	sequence = sequence_even((u64)mix.length * SAMPLE_CYCLES * round_bytes, round_bytes);
	if (layout_title(desc, &sequence, geometry, costing, &striping, disks, NULL, 0))
		descriptor_free(desc);
	free(sequence.round_bytes);
	mix_free(&mix);
}

void layout_unused_time(const struct geometry *geometry, const struct costing *costing,
			struct striping striping, u32 round_bytes, double *unused)
{
	struct disk_range disks;

	memset(unused, 0, costing->nr_disks * sizeof(*unused));
	for (u32 first = 0; first < costing->nr_disks; first += disks.count) {
		u32 requests[MAX_DISKS] = {}, last_round[MAX_DISKS] = {};
		u64 blocks[MAX_DISKS] = {};
		struct descriptor desc;

		disks = redundancy_partition(&costing->redundancy, costing->nr_disks, first);
		sample(geometry, costing, striping, round_bytes, disks, &desc);
		for (const struct piece *piece = desc.pieces;
		     piece && piece < desc.pieces + desc.nr_pieces; piece++) {
			u32 disk = piece->disk[PRIMARY];

			requests[disk] += last_round[disk] != piece->round + 1;
			last_round[disk] = piece->round + 1;
			blocks[disk] += piece->blocks;
		}
		for (u32 i = first; i < first + disks.count; i++)
			if (requests[i])
				unused[i] = requests[i] /
					    cost_requests_per_round(&costing->profiles[i],
								    costing->accounting,
								    geometry->round_ms,
								    blocks[i] * BLOCK_BYTES /
									    requests[i]);
		find_leftovers(unused, disks);
		descriptor_free(&desc);
	}
}
