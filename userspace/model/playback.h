/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The timetable of one viewing of a byte range, in rounds from its first read.
 * Admission reserves by it, and the daemon reads and sends by it.
 */
#ifndef MODEL_PLAYBACK_H
#define MODEL_PLAYBACK_H

#include "model/descriptor.h"

struct playback {
	const struct descriptor *desc;
	u64 first_byte, end_byte;
	u32 first_block, end_block;
	u32 base_round; /* the descriptor's round that is round 0 here */
	u32 rounds; /* up to and with the last that sends */
};

/* A run of blocks that is contiguous in every copy. */
struct playback_read {
	u32 round;
	u32 first_block, blocks;
	const struct piece *piece;
	struct extent extent[COPIES];
};

void playback_init(struct playback *playback, const struct descriptor *desc, u64 first_byte,
		   u64 end_byte);
/* Steps to the next read, or from a zeroed @read to the first. False after the last. */
bool playback_next_read(const struct playback *playback, struct playback_read *read);
u32 playback_first_send_round(const struct playback *playback);
/* Where sending has got to by the end of @round, which may be negative. */
u64 playback_sent_by(const struct playback *playback, s64 round);

#endif
