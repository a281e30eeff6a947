// SPDX-License-Identifier: GPL-2.0
#include "model/demand.h"

/* The charge that a disk has in the round being built, and where its last extent ended. */
struct open_charge {
	u32 number; /* index + 1 */
	u64 end_byte;
};

static void charge_extent(struct demand *demand, struct open_charge *open, u32 round,
			  const struct extent *extent, const struct profile *profile,
			  enum accounting accounting)
{
	u64 bytes = extent->blocks * BLOCK_BYTES, us;
	enum approach approach = APPROACH_FIRST;
	struct charge *charge;

	if (open->number && demand->charges[open->number - 1].round == round) {
		approach = open->end_byte == extent->first_byte ? APPROACH_CONTINUE : APPROACH_SEEK;
	} else {
		demand->charges = grow(demand->charges, demand->nr_charges, sizeof(*charge));
		demand->charges[demand->nr_charges++] = (struct charge){ round, extent->disk, 0 };
		open->number = demand->nr_charges;
	}
	charge = &demand->charges[open->number - 1];
	us = div_round_up(cost_extent_ns(profile, accounting, approach, extent->first_byte, bytes),
			  NS_PER_US);
	charge->us = MIN(charge->us + us, INT32_MAX);
	open->end_byte = extent->first_byte + bytes;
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
		 const struct profile *profiles, enum accounting accounting)
{
	struct open_charge *open = allocate(playback->desc->nr_disks, sizeof(*open));
	u32 grace = accounting == ACCOUNTING_EXACT ? GRACE_ROUNDS : 0;
	struct playback_read read = {};

	*demand = (struct demand){ .rounds = playback->rounds + grace };
	demand->buffer_blocks = allocate(demand->rounds, sizeof(u32));
	demand->network_kib = allocate(demand->rounds, sizeof(u32));
	while (playback_next_read(playback, &read)) {
		const struct extent *extent = &read.extent[PRIMARY];

		charge_extent(demand, &open[extent->disk], read.round, extent,
			      &profiles[extent->disk], accounting);
		demand->buffer_blocks[read.round] += read.blocks;
	}
	for (u32 i = 0, disks = playback->desc->nr_disks; i < demand->nr_charges; i++)
		demand->charges[i].diagonal =
			(demand->charges[i].disk + disks - demand->charges[i].round % disks) %
			disks;
	add_sending(demand, playback, grace);
	free(open);
}

void demand_free(struct demand *demand)
{
	free(demand->charges);
	free(demand->buffer_blocks);
	free(demand->network_kib);
	*demand = (struct demand){};
}
