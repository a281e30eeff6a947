/* SPDX-License-Identifier: GPL-2.0 */
/* Deciding from a stream's packets where its rounds, cuts, reels and takes begin. It reads no clock. */
#ifndef RECORD_MARKS_H
#define RECORD_MARKS_H

#include "media/scan.h"
#include "model/footage.h"

/* A packet at which one of those begins. */
struct mark {
	struct cut cut; /* its place and its times, even if it is no cut */
	u32 round; /* of its reel */
	bool is_cut;
	u64 reel_byte; /* if a reel begins there, which is before any header; or NO_END */
	bool begins_take, has_head;
	u64 gap_ms; /* before that take */
};

/* A reel ends at the first key frame after either of these. */
struct reel_size {
	u64 bytes, ms;
};

struct marks {
	u32 round_ms;
	struct reel_size reel_size;
	struct mark *list; /* its user takes from the front */
	size_t count;
	/* Of the newest packet. Before the first, those of a recording that is being continued, or zero. */
	u64 end_media_ms;
	s64 wall_ms;
	/* marks.c's own. */
	s64 time_ns, step_ns, length_ns, media_ns;
	struct cut last_cut, last_key, reel;
	u32 round;
	bool is_broken; /* a take is to begin at the next packet that allows it */
	s64 broken_ms; /* when a jump last asked for one */
	u64 gap_ms;
};

/* @packet has arrived at @wall_ms. */
void marks_add(struct marks *marks, const struct packet *packet, s64 wall_ms);
/* Forgets the first so many. */
void marks_drop(struct marks *marks, size_t count);

#endif
