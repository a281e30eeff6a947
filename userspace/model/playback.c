// SPDX-License-Identifier: GPL-2.0
#include "model/playback.h"

/*
 * Data is sent in the round after the one in which it is read. A disk can fail
 * at the very end of its sweep, so mirrors get one round more to make that good.
 */
static u32 send_lag_rounds(const struct descriptor *desc)
{
	return desc->mirrored ? 2 : 1;
}

/*
 * A range may start among pieces that the title reads well before it sends them.
 * They can all wait for one round, as long as no disk gets two rounds' reads in it.
 */
static u32 base_round(const struct playback *playback)
{
	const struct descriptor *desc = playback->desc;
	u32 first = descriptor_piece_of(desc, playback->first_block);
	u32 latest = descriptor_round_of(desc, playback->first_byte) + desc->lead_rounds;
	u32 visited_in[MAX_DISKS] = {}; /* the round, plus one */

	for (u32 i = first; i < desc->nr_pieces; i++) {
		const struct piece *piece = &desc->pieces[i];
		u32 *visited = &visited_in[piece->disk[PRIMARY]];

		if (piece->first_block >= playback->end_block || piece->round > latest)
			break;
		if (*visited && *visited != piece->round + 1)
			return piece->round - 1;
		*visited = piece->round + 1;
	}
	return latest;
}

void playback_init(struct playback *playback, const struct descriptor *desc, u64 first_byte,
		   u64 end_byte)
{
	*playback = (struct playback){
		.desc = desc,
		.first_byte = first_byte,
		.end_byte = end_byte,
		.first_block = first_byte / BLOCK_BYTES,
		.end_block = div_round_up(end_byte, BLOCK_BYTES),
	};
	playback->base_round = base_round(playback);
	playback->rounds = descriptor_round_of(desc, end_byte - 1) + desc->lead_rounds +
			   send_lag_rounds(desc) + 1 - playback->base_round;
}

bool playback_next_read(const struct playback *playback, struct playback_read *read)
{
	const struct descriptor *desc = playback->desc;
	const struct piece *piece = read->piece;
	u32 block = piece ? read->first_block + read->blocks : playback->first_block;

	if (block == playback->end_block)
		return false;
	if (!piece)
		piece = &desc->pieces[descriptor_piece_of(desc, block)];
	else if (block == piece->first_block + piece->blocks)
		piece++;

	read->piece = piece;
	read->round = piece->round - MIN(piece->round, playback->base_round);
	read->first_block = block;
	read->blocks = playback->end_block - block;
	for (int copy = 0; copy < COPIES; copy++) {
		read->extent[copy].disk = NO_DISK;
		if (piece->disk[copy] == NO_DISK)
			continue;
		read->extent[copy] = descriptor_extent(desc, piece, copy, block, read->blocks);
		read->blocks = read->extent[copy].blocks;
	}
	read->extent[PRIMARY].blocks = read->blocks;
	return true;
}

u32 playback_first_send_round(const struct playback *playback)
{
	const struct descriptor *desc = playback->desc;

	return descriptor_round_of(desc, playback->first_byte) + desc->lead_rounds +
	       send_lag_rounds(desc) - playback->base_round;
}

u64 playback_sent_by(const struct playback *playback, s64 round)
{
	const struct descriptor *desc = playback->desc;
	s64 index = round + playback->base_round - desc->lead_rounds - send_lag_rounds(desc);

	if (index < 0)
		return playback->first_byte;
	if (round + 1 >= playback->rounds)
		return playback->end_byte;
	return MAX(desc->round_end[index], playback->first_byte);
}
