/* SPDX-License-Identifier: GPL-2.0 */
/* HAProxy's agent check: each connection gets one line, with this node's weight. */
#ifndef DAEMON_AGENT_H
#define DAEMON_AGENT_H

#include "engine/engine.h"

struct agent {
	struct engine *engine;
	struct evconnlistener *socket;
	u32 percent;
	u64 next_round; /* in which that is worked out again */
};

/* An empty @address starts nothing. */
int agent_start(struct agent *agent, struct event_base *base, struct engine *engine,
		const char *address);
void agent_stop(struct agent *agent);

#endif
