// SPDX-License-Identifier: GPL-2.0
#include <event2/listener.h>
#include <stdio.h>
#include <unistd.h>

#include "daemon/agent.h"
#include "http/listener.h"

/* A full node may have a title's only copy, so retries must reach it. */
#define FULL_PERCENT 25

/* The words "drain" and "ready" would undo what an operator has told HAProxy. */
static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *address,
		      int length, void *context)
{
	struct agent *agent = context;
	struct engine_summary summary = engine_summary(agent->engine);

	/* Anyone may connect, so it is worked out once in a round. */
	if (agent->next_round <= summary.round) {
		agent->percent =
			FULL_PERCENT + (u32)((100 - FULL_PERCENT) * engine_room(agent->engine));
		agent->next_round = summary.round + 1;
	}
	dprintf(fd, "%u%%\n", summary.draining ? 0 : agent->percent);
	close(fd);
}

int agent_start(struct agent *agent, struct event_base *base, struct engine *engine,
		const char *address)
{
	if (!*address)
		return 0;
	agent->engine = engine;
	agent->socket = listener_bind(base, address, "agent", 0);
	if (!agent->socket)
		return -1;
	evconnlistener_set_cb(agent->socket, on_accept, agent);
	return 0;
}

void agent_stop(struct agent *agent)
{
	if (agent->socket)
		evconnlistener_free(agent->socket);
}
