// SPDX-License-Identifier: GPL-2.0
#include "model/playback.h"
#include "model/stripe.h"

#define HEAD_ROUNDS 6
/* A player of segments needs so many more at once, so an earlier cut would only add a seek. */
#define HEAD_SEGMENTS 2
/* A cut costs a seek, so it must put the rest off by at least this long. */
#define LEAST_CUT_ROUNDS 2

/*
 * Data is sent in the round after the one in which it is read. A disk can fail
 * at the very end of its sweep, so a protected title gets one round more to make that good.
 */
static u32 send_lag_rounds(const struct descriptor *desc)
{
	return descriptor_failures(desc) ? 2 : 1;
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

static u32 round_of_piece(const struct playback *playback, const struct piece *piece)
{
	return piece->round - MIN(piece->round, playback->base_round);
}

void playback_cut_head(struct playback *playback)
{
	const struct descriptor *desc = playback->desc;
	u32 last = descriptor_round_of(desc, playback->first_byte) + HEAD_ROUNDS - 1 +
		   HEAD_SEGMENTS * descriptor_segment_rounds(desc);
	u32 block =
		div_round_up(desc->round_end[MIN(last, desc->sequence.rounds - 1)], BLOCK_BYTES);
	const struct piece *piece = &desc->pieces[descriptor_piece_of(desc, block)];
	u32 round;

	if (block >= playback->end_block || block == piece->first_block)
		return;
	round = descriptor_round_of(desc, block * BLOCK_BYTES) + desc->lead_rounds -
		playback->base_round;
	if (piece + 1 < desc->pieces + desc->nr_pieces)
		round = MIN(round, round_of_piece(playback, piece + 1));
	if (round < round_of_piece(playback, piece) + LEAST_CUT_ROUNDS)
		return;
	playback->cut_piece = piece;
	playback->cut_block = block;
	playback->cut_round = round;
}

static u32 blocks_in_band(const struct descriptor *desc, u32 block, u32 blocks)
{
	struct band band;

	band_find(&band, desc, block, blocks);
	return band.blocks;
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

	read->part += read->piece && (piece != read->piece || block == playback->cut_block);
	read->piece = piece;
	read->round = round_of_piece(playback, piece);
	read->first_block = block;
	read->blocks = playback->end_block - block;
	if (piece == playback->cut_piece && block < playback->cut_block)
		read->blocks = playback->cut_block - block;
	else if (piece == playback->cut_piece)
		read->round = playback->cut_round;
	for (int copy = 0; copy < COPIES; copy++) {
		read->extent[copy].disk = NO_DISK;
		if (piece->disk[copy] == NO_DISK)
			continue;
		read->extent[copy] = descriptor_extent(desc, piece, copy, block, read->blocks);
		read->blocks = read->extent[copy].blocks;
	}
	if (desc->parities)
		read->blocks = blocks_in_band(desc, block, read->blocks);
	read->extent[PRIMARY].blocks = read->blocks;
	return true;
}

u32 playback_first_send_round(const struct playback *playback)
{
	const struct descriptor *desc = playback->desc;

	return descriptor_round_of(desc, playback->first_byte) + desc->lead_rounds +
	       send_lag_rounds(desc) - playback->base_round;
}

s64 playback_first_byte_round(const struct playback *playback)
{
	return (s64)playback_first_send_round(playback) - PLAYER_WAIT_ROUNDS +
	       (playback->first_byte > 0);
}

static inline u64 due_by(const struct playback *playback, s64 round)
{
	const struct descriptor *desc = playback->desc;
	s64 index = round + playback->base_round - desc->lead_rounds - send_lag_rounds(desc);

	if (index < 0)
		return playback->first_byte;
	if (round + 1 >= playback->rounds)
		return playback->end_byte;
	return MAX(desc->round_end[index], playback->first_byte);
}

u64 playback_due_by(const struct playback *playback, s64 round)
{
	return due_by(playback, round);
}

static u32 first_piece_after(const struct playback *playback, s64 round)
{
	const struct descriptor *desc = playback->desc;
	u32 low = 0, high = desc->nr_pieces;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (round_of_piece(playback, &desc->pieces[middle]) > round)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* The first block that is read after @round, given the first @piece that is. */
static inline u32 read_by(const struct playback *playback, s64 round, u32 piece)
{
	const struct descriptor *desc = playback->desc;
	u32 block = piece < desc->nr_pieces ? desc->pieces[piece].first_block : desc->blocks;

	return round < playback->cut_round ? MIN(block, playback->cut_block) : block;
}

/* What is about to be played may as well wait in the player as in the pool. */
static inline u64 offered_by(const struct playback *playback, s64 round, u32 unread_piece)
{
	u64 read = read_by(playback, round - send_lag_rounds(playback->desc), unread_piece) *
		   BLOCK_BYTES;

	return MIN(due_by(playback, round + PLAYER_WAIT_ROUNDS), MAX(read, playback->first_byte));
}

u64 playback_offered_by(const struct playback *playback, s64 round)
{
	return offered_by(playback, round,
			  first_piece_after(playback, round - send_lag_rounds(playback->desc)));
}

/* Every seek pays for this, so it walks the pieces once where playback_offered_by() searches. */
u64 *playback_send_ends(const struct playback *playback, bool offered)
{
	const struct descriptor *desc = playback->desc;
	u64 *ends = allocate(playback->rounds, sizeof(*ends));
	u32 piece = 0;

	for (s64 round = 0; round < playback->rounds; round++) {
		while (piece < desc->nr_pieces && round_of_piece(playback, &desc->pieces[piece]) <=
							  round - send_lag_rounds(desc))
			piece++;
		ends[round] = offered ? offered_by(playback, round, piece) :
					due_by(playback, round);
	}
	return ends;
}

u32 playback_read_by(const struct playback *playback, s64 round)
{
	u32 read = read_by(playback, round, first_piece_after(playback, round));

	return MIN(MAX(read, playback->first_block), playback->end_block);
}
