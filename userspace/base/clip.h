/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a front end asks about a recording, and is told. A recording is one run of bytes, numbered from
 * the first that was ever recorded. Times are in milliseconds since 1970.
 */
#ifndef BASE_CLIP_H
#define BASE_CLIP_H

#include "base/base.h"

#define NO_TIME INT64_MAX
#define NO_END UINT64_MAX

/* These numbers are stored. */
enum container { CONTAINER_NONE, CONTAINER_TS, CONTAINER_MATROSKA, CONTAINER_MP4, CONTAINERS };

struct container_names {
	const char *type; /* as HTTP names it */
	const char *suffix;
};

static inline struct container_names container_names(enum container container)
{
	if (container == CONTAINER_TS)
		return (struct container_names){ "video/mp2t", ".ts" };
	return container == CONTAINER_MP4 ? (struct container_names){ "video/mp4", ".mp4" } :
					    (struct container_names){ "video/x-matroska", ".mkv" };
}

/* What a recording is admitted for. What its viewers need follows from the same. */
struct terms {
	u64 peak; /* bytes a second */
	u32 seal_ms; /* how often a segment is stored */
	u32 first_disk; /* of its partition */
};

enum clip_kind {
	CLIP_SPAN, /* the footage from one time to another, as far as one response can have it */
	CLIP_PLAYLIST, /* the same as a playlist */
	CLIP_PART, /* the title that has @byte, or else the next that there is */
	CLIP_HEAD, /* a title that starts with the head of the take which starts at @byte */
};

/* With NO_TIME, a span starts at the live edge or has no end. */
struct clip_query {
	enum clip_kind kind;
	s64 from_ms, to_ms;
	u64 byte;
};

/* What a playlist has as one segment. */
struct playlist_entry {
	u64 take_byte, first_byte, end_byte;
	s64 wall_ms;
	u32 length_ms;
	enum container container;
	bool torn; /* a recorder was cut off within it */
};

/* It has no pointers, so that one process can hand it to another. */
struct clip {
	struct terms terms;
	enum container container;
	u64 take_byte;
	u32 head_bytes; /* which a player needs before any of that take */
	u64 first_byte, end_byte; /* the second is NO_END while more may come */
	s64 next_ms; /* if a gap has ended a span early, when footage goes on; or NO_TIME */
	/* For CLIP_PART and CLIP_HEAD: where a title has the bytes, and how many. None yet is zero. */
	u64 part_offset, part_bytes;
	/* For CLIP_PLAYLIST. The numbers are the first one's. */
	u64 entry_number;
	u32 take_number, nr_entries;
	struct playlist_entry entries[];
};

/* Players take a change of source within MPEG-TS in their stride, and a second header badly. */
static inline bool containers_join(enum container one, enum container other)
{
	return one == CONTAINER_TS && other == CONTAINER_TS;
}

#endif
