// SPDX-License-Identifier: GPL-2.0
/* Following the module: its finished reads, and its clock. */
#include "http/peers.h"
#include "http/body.h"

/* Late enough for a viewer to catch up, early enough to free blocks for the next sweep. */
#define GRACE_CHECK_PERCENT 90
#define FORGETTING_ROUNDS 8

static void on_grace_timer(evutil_socket_t unused, short what, void *context)
{
	struct server *server = context;
	struct viewer *viewer;

	TAILQ_FOREACH(viewer, &server->viewers, link)
		viewer_end_round(viewer);
	TAILQ_FOREACH(viewer, &server->viewers, link)
		if (viewer->stream && viewer->stream->demand)
			slack_read_ahead(viewer->stream);
}

static void set_grace_timer(struct server *server, u64 round)
{
	u64 at_ns = exedra_round_start_ns(&server->client, round) +
		    server->client.setup.round_ns * GRACE_CHECK_PERCENT / 100;
	u64 now_ns = monotonic_ns();
	u64 wait_us = (MAX(at_ns, now_ns) - now_ns) / NS_PER_US;
	struct timeval wait = { (time_t)(wait_us / US_PER_S), (suseconds_t)(wait_us % US_PER_S) };

	event_base_update_cache_time(server->base);
	evtimer_add(server->grace_timer, &wait);
}

static void begin_round(struct server *server, u64 round)
{
	struct viewer *viewer, *next;

	pace_end_rounds(server, round);
	pace_limit_disks(server);
	calendar_advance(&server->calendar, round);
	health_begin_round(server);
	array_follow(server);
	mender_begin_round(server);
	if (round % FORGETTING_ROUNDS == 0)
		peers_forget_idle(server);
	slack_begin_round(server);
	for (viewer = TAILQ_FIRST(&server->viewers); viewer; viewer = next) {
		next = TAILQ_NEXT(viewer, link);
		viewer_begin_round(viewer, round);
	}
	set_grace_timer(server, round);
	service_begin_round(server);
}

/* No stream is closed while events are in hand, so every cookie is alive. */
static void on_kernel(evutil_socket_t fd, short what, void *context)
{
	struct exedra_event events[EXEDRA_MAX_BATCH];
	struct server *server = context;
	u64 round = 0;
	int count;

	do {
		count = exedra_collect(&server->client, events, ARRAY_SIZE(events), &round);
		for (int i = 0; i < count; i++) {
			if (events[i].stream == server->health_stream)
				health_probed(server, &events[i]);
			else
				chunks_arrived(&events[i]);
		}
	} while (count == ARRAY_SIZE(events));

	if (count < 0) {
		server->failed = fail_module("report events");
		event_base_loopbreak(server->base);
	} else if (round > server->calendar.now) {
		begin_round(server, round);
	}
}

void rounds_start(struct server *server)
{
	server->kernel_event =
		event_new(server->base, server->client.fd, EV_READ | EV_PERSIST, on_kernel, server);
	server->grace_timer = evtimer_new(server->base, on_grace_timer, server);
	event_add(server->kernel_event, NULL);
}

void rounds_stop(struct server *server)
{
	event_free(server->kernel_event);
	event_free(server->grace_timer);
}
