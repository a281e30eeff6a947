/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The timetable of one viewing of a byte range, in rounds from its first read.
 * Admission reserves by it, and the daemon reads and sends by it.
 */
#ifndef MODEL_PLAYBACK_H
#define MODEL_PLAYBACK_H

#include "model/descriptor.h"

/* A player that waits this long after its first byte never has to wait again. */
#define PLAYER_WAIT_ROUNDS 2

struct playback {
	const struct descriptor *desc;
	u64 first_byte, end_byte;
	u32 first_block, end_block;
	u32 base_round; /* the descriptor's round that is round 0 here */
	u32 rounds; /* up to and with the last that sends */
	const struct piece *cut_piece; /* is read in two parts, or NULL */
	u32 cut_block, cut_round; /* where its second part starts, and when that is read */
};

/* A run of blocks that is contiguous in every copy, and lies within one band. */
struct playback_read {
	u32 round;
	u32 first_block, blocks;
	const struct piece *piece;
	u32 part; /* counts the pieces from the first, and a cut one twice */
	struct extent extent[COPIES];
};

void playback_init(struct playback *playback, const struct descriptor *desc, u64 first_byte,
		   u64 end_byte);
/* Keeps a viewer's first read short, so that it is soon over and fits a busy round. */
void playback_cut_head(struct playback *playback);
/* Steps to the next read, or from a zeroed @read to the first. False after the last. */
bool playback_next_read(const struct playback *playback, struct playback_read *read);
u32 playback_first_send_round(const struct playback *playback);
/*
 * From round 0 to the first in which a byte may go to a player that then never waits. It may be
 * negative. A viewer who starts within a round's data needs the next round's sooner.
 */
s64 playback_first_byte_round(const struct playback *playback);
/* Where a player needs sending to have got to by the end of @round, which may be negative. */
u64 playback_due_by(const struct playback *playback, s64 round);
/* Where it is meant to have got to: a little further, if that has been read. */
u64 playback_offered_by(const struct playback *playback, s64 round);
/* One of those two for each of its rounds. The caller frees them. */
u64 *playback_send_ends(const struct playback *playback, bool offered);
/* The first block that has not been read by the end of @round. */
u32 playback_read_by(const struct playback *playback, s64 round);

#endif
