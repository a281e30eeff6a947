/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's half of a mount: the front end that speaks protocol/feed.h. */
#ifndef FEED_FEED_H
#define FEED_FEED_H

#include "engine/engine.h"

struct feeds;

struct feeds *feeds_new(struct event_base *base, struct engine *engine);
/* It closes every connection, and with them every reader. */
void feeds_free(struct feeds *feeds);
/* Takes over a @socket that does not block. */
void feeds_accept(struct feeds *feeds, int socket);

#endif
