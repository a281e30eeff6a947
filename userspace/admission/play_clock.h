/* SPDX-License-Identifier: GPL-2.0 */
/* When a player needs each byte, as far as the server can tell. stream.c has the timeline. */
#ifndef ADMISSION_PLAY_CLOCK_H
#define ADMISSION_PLAY_CLOCK_H

#include "model/playback.h"

struct play_clock {
	const struct descriptor *desc;
	s64 origin_ns; /* when the title's round 0 is due */
	s64 latest_origin_ns; /* to which a slow first byte can put that off */
	u64 start_ns; /* when the first byte went, or is expected to */
	u64 excused_ns; /* lateness before this is no stall */
	bool running; /* the first byte has gone */
	bool is_opening; /* it is that of a player of segments, who has yet to get the first */
};

/* How much sooner a player of the title's segments needs its bytes. Zero if it has none. */
s64 play_clock_segment_ns(const struct play_clock *clock);
/* For a player with an empty buffer, which expects @byte at @start_ns and gives up at @patience_ns. */
void play_clock_set(struct play_clock *clock, u64 byte, u64 start_ns, u64 patience_ns);
/* After that, for a player that may instead be playing on from an @origin_ns that it had before. */
void play_clock_limit(struct play_clock *clock, s64 origin_ns);
/* When the round that holds @byte is due. */
s64 play_clock_due_ns(const struct play_clock *clock, u64 byte);
/* The end of what is due by @time_ns. */
u64 play_clock_due_by(const struct play_clock *clock, u64 time_ns);
/* The player is waiting for @byte. Returns for how long it has newly stalled. */
u64 play_clock_wait(struct play_clock *clock, u64 byte, u64 now_ns);
/* The same, as @byte goes. */
u64 play_clock_send(struct play_clock *clock, u64 byte, u64 now_ns);
/* The player is not asking for @byte. Returns whether it is over @grace_rounds behind, and so has paused. */
bool play_clock_idle(struct play_clock *clock, u64 byte, u32 grace_rounds, u64 now_ns);
/* Moves the clock so that @byte is due at @due_ns. */
void play_clock_shift(struct play_clock *clock, u64 byte, u64 due_ns);

#endif
