// SPDX-License-Identifier: GPL-2.0
#include "model/demand.h"

/* The last charge of one kind that a disk has, and where its last extent ended. */
struct open_charge {
	u32 number; /* index + 1 */
	u64 end_byte;
};

struct builder {
	struct demand *demand;
	const struct costing *costing;
	u32 nr_disks;
	struct open_charge *open; /* for each disk, by the primary's disk */
};

static struct charge *add_charge(struct builder *builder, u32 round, u32 disk, u32 failure)
{
	struct demand *demand = builder->demand;
	u32 disks = builder->nr_disks;

	demand->charges = grow(demand->charges, demand->nr_charges, sizeof(*demand->charges));
	demand->charges[demand->nr_charges] = (struct charge){
		.round = round,
		.disk = disk,
		.diagonal = (disk + disks - round % disks) % disks,
		.failure = failure,
	};
	return &demand->charges[demand->nr_charges++];
}

static void add_cost(const struct costing *costing, struct charge *charge, enum approach approach,
		     u64 first_byte, u32 blocks)
{
	u64 ns = cost_extent_ns(&costing->profiles[charge->disk], costing->accounting, approach,
				first_byte, blocks * BLOCK_BYTES);

	charge->us = MIN(charge->us + div_round_up(ns, NS_PER_US), INT32_MAX);
}

static void charge_copy(struct builder *builder, const struct playback_read *read, enum copy copy,
			u32 failure)
{
	const struct extent *extent = &read->extent[copy];
	struct open_charge *open =
		&builder->open[extent->disk * builder->nr_disks + read->extent[PRIMARY].disk];
	struct demand *demand = builder->demand;
	enum approach approach = APPROACH_FIRST;

	if (open->number && demand->charges[open->number - 1].round == read->round) {
		approach = open->end_byte == extent->first_byte ? APPROACH_CONTINUE : APPROACH_SEEK;
	} else {
		add_charge(builder, read->round, extent->disk, failure);
		open->number = demand->nr_charges;
	}
	add_cost(builder->costing, &demand->charges[open->number - 1], approach, extent->first_byte,
		 read->blocks);
	open->end_byte = extent->first_byte + read->blocks * BLOCK_BYTES;
}

/* Each piece may come from either disk, so none counts on following another. */
static void charge_either(struct builder *builder, const struct playback_read *read,
			  bool starts_piece)
{
	struct demand *demand = builder->demand;

	for (int copy = 0; copy < COPIES && starts_piece; copy++)
		add_charge(builder, read->round, read->extent[copy].disk, EVERY_CASE);
	for (int copy = 0; copy < COPIES; copy++)
		add_cost(builder->costing, &demand->charges[demand->nr_charges - COPIES + copy],
			 starts_piece ? APPROACH_FIRST : APPROACH_SEEK,
			 read->extent[copy].first_byte, read->blocks);
}

static void charge_both(struct builder *builder, const struct playback_read *read)
{
	const struct redundancy *redundancy = &builder->costing->redundancy;
	u32 primary = read->extent[PRIMARY].disk;

	charge_copy(builder, read, PRIMARY, EVERY_CASE);
	if (read->extent[MIRROR].disk == NO_DISK)
		return;
	charge_copy(builder, read, MIRROR,
		    redundancy_cases(redundancy, builder->nr_disks) == 1 ?
			    EVERY_CASE :
			    primary -
				    redundancy_group(redundancy, builder->nr_disks, primary).first);
}

/* Turns the blocks read in each round into the blocks held in it. */
static void add_sending(struct demand *demand, const struct playback *playback, u32 grace)
{
	u32 read_end = playback->first_block;

	for (s64 round = 0; round < demand->rounds; round++) {
		u64 sent =
			playback_sent_by(playback, round) - playback_sent_by(playback, round - 1);

		read_end += demand->buffer_blocks[round];
		demand->buffer_blocks[round] =
			read_end - playback_sent_by(playback, round - 1 - grace) / BLOCK_BYTES;
		demand->network_kib[round] = div_round_up(sent, KIB);
	}
}

void demand_init(struct demand *demand, const struct playback *playback,
		 const struct costing *costing)
{
	size_t disks = costing->nr_disks;
	struct builder builder = { demand, costing, disks,
				   allocate(disks * disks, sizeof(*builder.open)) };
	u32 grace = costing->accounting == ACCOUNTING_EXACT ? GRACE_ROUNDS : 0;
	struct playback_read read = {};

	*demand = (struct demand){
		.rounds = playback->rounds + grace,
		.balanced = playback->desc->mirrored && redundancy_balances(&costing->redundancy),
	};
	demand->buffer_blocks = allocate(demand->rounds, sizeof(u32));
	demand->network_kib = allocate(demand->rounds, sizeof(u32));
	while (playback_next_read(playback, &read)) {
		if (demand->balanced)
			charge_either(&builder, &read,
				      !demand->nr_charges ||
					      read.first_block == read.piece->first_block);
		else
			charge_both(&builder, &read);
		demand->buffer_blocks[read.round] += read.blocks;
	}
	add_sending(demand, playback, grace);
	free(builder.open);
}

void demand_free(struct demand *demand)
{
	free(demand->charges);
	free(demand->buffer_blocks);
	free(demand->network_kib);
	*demand = (struct demand){};
}
