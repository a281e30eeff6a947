// SPDX-License-Identifier: GPL-2.0
#include "model/demand.h"
#include "model/stripe.h"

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
	u64 end_byte[COPIES]; /* of the last read, if there is a choice */
};

static struct charge *add_charge(struct builder *builder, u32 round, u32 disk, u32 failure)
{
	struct demand *demand = builder->demand;
	u32 disks = builder->nr_disks;

	demand->charges = grow(demand->charges, demand->nr_charges, sizeof(*demand->charges));
	demand->charges[demand->nr_charges] = (struct charge){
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

static void charge_extent(struct builder *builder, const struct playback_read *read,
			  const struct extent *extent, u32 failure)
{
	struct open_charge *open =
		&builder->open[extent->disk * builder->nr_disks + read->extent[PRIMARY].disk];
	struct demand *demand = builder->demand;
	enum approach approach = APPROACH_FIRST;

	if (open->number > demand->steps[demand->nr_steps - 1].first_charge) {
		approach = open->end_byte == extent->first_byte ? APPROACH_CONTINUE : APPROACH_SEEK;
	} else {
		add_charge(builder, read->round, extent->disk, failure);
		open->number = demand->nr_charges;
	}
	add_cost(builder->costing, &demand->charges[open->number - 1], approach, extent->first_byte,
		 read->blocks);
	open->end_byte = extent->first_byte + read->blocks * BLOCK_BYTES;
}

static u32 case_of(const struct builder *builder, u32 disk)
{
	const struct redundancy *redundancy = &builder->costing->redundancy;

	if (redundancy_cases(redundancy, builder->nr_disks) == 1)
		return EVERY_CASE;
	return disk - redundancy_group(redundancy, builder->nr_disks, disk).first;
}

/* Each part may come from either disk, so none counts on following another. */
static void charge_either(struct builder *builder, const struct playback_read *read,
			  bool starts_part)
{
	struct demand *demand = builder->demand;

	for (int copy = 0; copy < COPIES && starts_part; copy++)
		add_charge(builder, read->round, read->extent[copy].disk,
			   case_of(builder, read->extent[!copy].disk));
	for (int copy = 0; copy < COPIES; copy++) {
		u64 first_byte = read->extent[copy].first_byte;
		enum approach approach = builder->end_byte[copy] == first_byte ? APPROACH_CONTINUE :
										 APPROACH_SEEK;

		add_cost(builder->costing, &demand->charges[demand->nr_charges - COPIES + copy],
			 starts_part ? APPROACH_FIRST : approach, first_byte, read->blocks);
		builder->end_byte[copy] = first_byte + read->blocks * BLOCK_BYTES;
	}
}

/* If its disk fails, the rest of its stripe is read. All of that is charged, as any one may be out too. */
static void charge_stripe(struct builder *builder, const struct playback_read *read,
			  const struct descriptor *desc)
{
	u32 failure = case_of(builder, read->extent[PRIMARY].disk);
	struct band band;

	charge_extent(builder, read, &read->extent[PRIMARY], EVERY_CASE);
	if (desc->mirrored)
		charge_extent(builder, read, &read->extent[MIRROR], failure);
	if (!desc->parities || failure == EVERY_CASE)
		return;
	band_find(&band, desc, read->first_block, read->blocks);
	for_each_unit(unit, band.present & ~UNIT_BIT(band.own))
		charge_extent(builder, read, &band.extents[unit], failure);
}

/* The parts of a declustered piece are read in one go, so they cannot each choose. */
static enum choice choice_of(const struct costing *costing)
{
	const struct redundancy *redundancy = &costing->redundancy;

	if (redundancy_balances(redundancy))
		return CHOICE_IDLER;
	return costing->accounting != ACCOUNTING_PAPER && !redundancy->decluster_blocks &&
			       redundancy->reservation == RESERVATION_MINIMUM ?
		       CHOICE_COVERED :
		       CHOICE_NONE;
}

static void add_step(struct demand *demand, u32 round, u32 first_block)
{
	demand->steps = grow(demand->steps, demand->nr_steps, sizeof(*demand->steps));
	demand->steps[demand->nr_steps++] =
		(struct step){ round, first_block, 0, demand->nr_charges };
}

/* A block is held from the round that reads it to the one that sends it. */
void demand_restore(struct demand *demand, const struct playback *playback,
		    enum accounting accounting)
{
	const struct step *step = demand->steps;
	u32 read_end = playback->first_block;
	u64 sent = playback->first_byte;
	u64 *ends = playback_send_ends(playback, accounting != ACCOUNTING_PAPER);

	demand->buffer_blocks = allocate(demand->rounds, sizeof(u32));
	demand->network_kib = allocate(demand->rounds, sizeof(u32));
	for (u32 round = 0; round < demand->rounds; round++) {
		u64 before = sent;

		sent = ends[round];
		if (step->round == round)
			read_end += step++->blocks;
		demand->buffer_blocks[round] = read_end - before / BLOCK_BYTES;
		demand->network_kib[round] = div_round_up(sent - before, KIB);
	}
	free(ends);
}

void demand_init(struct demand *demand, const struct playback *playback,
		 const struct costing *costing)
{
	size_t disks = costing->nr_disks;
	struct builder builder = { demand, costing, disks,
				   allocate(disks * disks, sizeof(*builder.open)) };
	struct playback_read read = {};

	*demand = (struct demand){
		.rounds = playback->rounds,
		.nr_disks = disks,
		.most_early_rounds = costing->accounting != ACCOUNTING_PAPER ? MOST_EARLY_ROUNDS :
									       0,
		.choice = playback->desc->mirrored ? choice_of(costing) : CHOICE_NONE,
		.has_sources = playback->desc->parities &&
			       costing->accounting != ACCOUNTING_PAPER &&
			       redundancy_cases(&costing->redundancy, disks) > 1,
	};
	while (playback_next_read(playback, &read)) {
		if (!demand->nr_steps || demand->steps[demand->nr_steps - 1].round != read.round)
			add_step(demand, read.round, read.first_block);
		demand->steps[demand->nr_steps - 1].blocks += read.blocks;
		if (demand->choice)
			charge_either(&builder, &read, demand->nr_charges == read.part * COPIES);
		else
			charge_stripe(&builder, &read, playback->desc);
	}
	add_step(demand, demand->rounds, playback->end_block);
	demand->nr_steps--;
	demand_restore(demand, playback, costing->accounting);
	free(builder.open);
}

/* Both a step's round and its first block rise from each to the next. */
static u32 first_step_past(const struct demand *demand, u64 round, u32 block)
{
	u32 low = 0, high = demand->nr_steps;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (demand->steps[middle].round < round ||
		    demand->steps[middle].first_block < block)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

u32 demand_step_of(const struct demand *demand, u64 round)
{
	return first_step_past(demand, round, 0);
}

u32 demand_step_from(const struct demand *demand, u32 block)
{
	return first_step_past(demand, 0, block);
}

void demand_copy(struct demand *demand, const struct demand *from)
{
	*demand = *from;
	demand->steps = duplicate(from->steps, from->nr_steps + 1, sizeof(*from->steps));
	demand->charges = duplicate(from->charges, from->nr_charges, sizeof(*from->charges));
	demand->buffer_blocks = NULL;
	demand->network_kib = NULL;
}

void demand_shed(struct demand *demand)
{
	free(demand->buffer_blocks);
	free(demand->network_kib);
	demand->buffer_blocks = NULL;
	demand->network_kib = NULL;
}

void demand_free(struct demand *demand)
{
	demand_shed(demand);
	free(demand->steps);
	free(demand->charges);
	*demand = (struct demand){};
}
