/* SPDX-License-Identifier: GPL-2.0 */
/* What a front end asks for, in words that it shares with the engine and with admission. */
#ifndef BASE_REQUEST_H
#define BASE_REQUEST_H

#include <sys/queue.h>

#include "base/clip.h"
#include "base/base.h"

#define MAX_NAME_BYTES 1023
#define MAX_TYPE_BYTES 127
/* The types of a file that shows no sign of what it is. */
#define UNKNOWN_TYPE "application/octet-stream"
#define PLAIN_TEXT_TYPE "text/plain"
#define MAX_INTERFACES 16
#define NO_LEAD_CAP UINT32_MAX

/* What a title is to an HLS or DASH package. These numbers are stored. */
enum track {
	TRACK_NONE,
	TRACK_INDEX, /* its manifests, and all else that has no timing */
	TRACK_MAIN, /* a rendition of its video, or of its audio if it has no video */
	TRACK_AUDIO, /* a rendition that is played beside one of those */
	TRACKS,
};

static inline bool track_is_rendition(enum track track)
{
	return track == TRACK_MAIN || track == TRACK_AUDIO;
}

/* The settings that can change while viewers watch. */
struct serving {
	u32 lookahead_rounds;
	u32 lead_rounds; /* the most that a viewer may read ahead, or NO_LEAD_CAP */
	u32 hold_s;
	u32 rebuild_percent;
};

/*
 * A client's connection. While it is open, a silent client has paused and has not left. The front
 * end owns one for each track, starts them zeroed, and says when they close.
 */
struct line {
	struct stream *stream; /* of its last request */
	LIST_ENTRY(line) link;
};

struct request {
	u64 first_byte, end_byte;
	u64 party; /* a hash that is equal in requests that may be one person's for one title */
	bool named; /* the party is known to be one person */
	bool patient; /* it is for a program that reads a file, which may be no player and is never refused */
	u64 client; /* a hash of the address */
	u32 most_seats; /* for that client, or zero for any number */
	u32 interface;
	struct line *line; /* or NULL */
	u32 buffered_ms; /* that the player says it has in hand, or zero */

	/* Of the title's package, if any. The engine sets these, and the party. */
	struct playable *heaviest_main, *heaviest_audio; /* or NULL */
	bool enters; /* it is for a manifest that players start from */
	bool may_switch; /* it has several renditions of its main track */
	const struct terms *recording; /* that its title is read as a part of, or NULL */
	bool goes_on; /* it is for a later part of a response that has begun, so it cannot be refused */
};

/* How a request's person has fared so far. */
struct experience {
	u64 session; /* their number among those admitted, or zero */
	bool viewing, stalled, failed;
};

/* The party of the same people, for another track of the same package. */
static inline u64 party_of_track(u64 party, enum track from, enum track to)
{
	return party ^ from ^ to;
}

enum verdict {
	VERDICT_SERVED,
	VERDICT_UNAVAILABLE, /* the node is full or is draining, or lacks a disk */
	VERDICT_LIMITED, /* the client has all the seats that it may */
	VERDICT_ABSENT,
	VERDICT_FAULT,
};

#endif
