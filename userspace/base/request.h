/* SPDX-License-Identifier: GPL-2.0 */
/* What a front end asks for, in words that it shares with the engine and with admission. */
#ifndef BASE_REQUEST_H
#define BASE_REQUEST_H

#include <sys/queue.h>

#include "base/base.h"

#define MAX_NAME_BYTES 1023
#define MAX_TYPE_BYTES 127
#define MAX_INTERFACES 16
#define NO_LEAD_CAP UINT32_MAX

/* The settings that can change while viewers watch. */
struct serving {
	u32 lookahead_rounds;
	u32 lead_rounds; /* the most that a viewer may read ahead, or NO_LEAD_CAP */
	u32 hold_s;
};

/*
 * A client's connection. While it is open, a silent client has paused and has not left. The front
 * end owns it, starts it zeroed, and says when it closes.
 */
struct line {
	struct stream *stream; /* of its last request */
	LIST_ENTRY(line) link;
};

struct request {
	u64 first_byte, end_byte;
	u64 party; /* a hash that is equal in requests that may be one person's for one title */
	bool named; /* the party is known to be one person */
	u64 client; /* a hash of the address */
	u32 most_seats; /* for that client, or zero for any number */
	u32 interface;
	struct line *line; /* or NULL */
};

/* @viewer is a hash of who asks, and of the name that they ask for. */
static inline u64 party_of(u64 viewer, u64 digest)
{
	return viewer ^ digest;
}

enum verdict {
	VERDICT_SERVED,
	VERDICT_UNAVAILABLE, /* the node is full or is draining, or lacks a disk */
	VERDICT_LIMITED, /* the client has all the seats that it may */
	VERDICT_ABSENT,
	VERDICT_FAULT,
};

#endif
