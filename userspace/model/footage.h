/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What makes a title a part of a recording. Documentation/recording.md has the words: a recording is
 * takes, a take is reels, and a reel is loose segments until it has been bound.
 */
#ifndef MODEL_FOOTAGE_H
#define MODEL_FOOTAGE_H

#include "base/clip.h"
#include "base/record.h"

/* A place where a playlist's segment starts. */
struct cut {
	u64 byte;
	u64 media_ms; /* by the packets' own times, which run on from take to take */
	s64 wall_ms; /* when it reached the recorder */
	bool key; /* a player can start here */
};

/* Places are bytes of the recording. A reel's title starts with the head of its take, even if that is a copy. */
struct footage {
	enum container container; /* CONTAINER_NONE if the title is no footage */
	u64 name_hash; /* under any other name, the title is an ordinary one */
	s64 first_id; /* of the oldest title that has had any of its blocks */
	u64 peak;
	u32 seal_ms;
	u64 take_byte, reel_byte, first_byte, end_byte;
	u32 head_bytes;
	u32 take; /* how many gaps come before it */
	u64 lost_ms; /* in those */
	s64 first_ms, end_ms;
	u64 end_media_ms;
	u32 first_round; /* of its reel */
	bool loose;
	bool expendable; /* a full array may drop it */
	bool ends_whole; /* it is the last of a take, which no crash has ended */
	u64 first_cut; /* how many come before it */
	u32 nr_cuts;
	struct cut *cuts;
};

u64 footage_hash_name(const char *name);
void footage_add_cut(struct footage *footage, struct cut cut);
void footage_copy(struct footage *footage, const struct footage *from);
void footage_free(struct footage *footage);
/* As a record within another. The first appends to @outer. */
void footage_encode(const struct footage *footage, struct record_writer *outer);
/* Free @footage even on failure. */
int footage_decode(struct footage *footage, const void *data, size_t length);

/* How many bytes of a title of so many come before its first of the recording. */
static inline u64 footage_copied_bytes(const struct footage *footage, u64 title_bytes)
{
	return title_bytes - (footage->end_byte - footage->first_byte);
}

#endif
