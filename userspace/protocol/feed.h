/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How a mount reads from the daemon. On a connection to the socket, it sends a request and gets one
 * byte, which is the verdict. If that is VERDICT_SERVED, the range follows, and then it may ask again.
 * The daemon closes the connection at a refusal, and at a byte that it cannot read.
 */
#ifndef PROTOCOL_FEED_H
#define PROTOCOL_FEED_H

#include "base/request.h"

#define FEED_SOCKET "feed.sock"
#define FEED_VERSION 1

/* Both ends are on one machine, but one may have been upgraded before the other. */
struct feed_request {
	u32 version, reserved;
	s64 title; /* its id. The mount keeps it locked. */
	u64 first_byte, end_byte;
	u64 session; /* is the same in one reader's requests, and in no other's */
};

#endif
