/* SPDX-License-Identifier: GPL-2.0 */
/* Writing to the sockets that have room in one turn of the loop, on all of the crew's threads. */
#ifndef ENGINE_SENDERS_H
#define ENGINE_SENDERS_H

#include <sys/queue.h>

#include "engine/engine.h"

/* What a response has for this. The response owns it, and calls senders_leave() before it dies. */
struct sender {
	struct reader *reader;
	int socket;
	struct event
		*writable; /* which has it join when the socket has room, or the engine wakes it */
	u64 left_bytes;
	/* All has been sent and consumed if it is @whole, and otherwise no more can be. It may free the sender. */
	void (*ended)(struct sender *sender, bool whole);
	bool waiting;
	TAILQ_ENTRY(sender) link;
};

struct senders;

struct senders *senders_new(struct event_base *base, struct crew *crew);
/* Every sender must have left. */
void senders_free(struct senders *senders);
/* For one whose socket has room. Its turn comes at once, or after the other events of its priority. */
void senders_join(struct senders *senders, struct sender *sender);
void senders_leave(struct senders *senders, struct sender *sender);

#endif
