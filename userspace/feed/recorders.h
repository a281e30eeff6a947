/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's side of protocol/recorder.h. */
#ifndef FEED_RECORDERS_H
#define FEED_RECORDERS_H

#include <sys/queue.h>

#include "engine/engine.h"

/* Its user sets the first two fields, and zeroes the rest. */
struct recorders {
	struct event_base *base;
	struct engine *engine;
	LIST_HEAD(, caller) callers;
	bool told_of_version;
};

/* It takes @socket over. */
void recorders_accept(struct recorders *recorders, int socket);
/* It closes every connection. */
void recorders_stop(struct recorders *recorders);

#endif
