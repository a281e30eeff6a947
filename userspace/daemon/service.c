// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <systemd/sd-daemon.h>

#include "base/error.h"
#include "base/worker.h"
#include "daemon/service.h"

/* To close the disks, after the last viewer. */
#define STOPPING_S 30

static void send_state(void *state)
{
	sd_notify(false, state);
}

/* Frees @state. */
static void notify(struct service *service, char *state)
{
	if (getenv("NOTIFY_SOCKET"))
		worker_submit(service->notifier, send_state, state, strlen(state) + 1);
	free(state);
}

static struct engine_summary summary_of(const struct service *service)
{
	return engine_summary(service->reload->engine);
}

static bool is_empty(const struct service *service)
{
	return !summary_of(service).seats && !summary_of(service).readers;
}

static void begin_drain(struct service *service)
{
	u32 seconds = service->reload->config->drain_s;

	engine_drain(service->reload->engine);
	service->drained_ns = monotonic_ns() + seconds * NS_PER_S;
	notify(service, format_string("STOPPING=1\nEXTEND_TIMEOUT_USEC=%llu",
				      (seconds + STOPPING_S) * US_PER_S));
	if (!is_empty(service))
		notice("draining for up to %u s; signal again to stop at once", seconds);
}

static void stop_if_drained(struct service *service)
{
	if (summary_of(service).draining &&
	    (is_empty(service) || monotonic_ns() >= service->drained_ns))
		event_base_loopbreak(service->base);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
	struct service *service = context;

	if (number == SIGHUP)
		reload_ask(service->reload, service->base);
	else if (number == SIGTERM && !summary_of(service).draining)
		begin_drain(service);
	else
		event_base_loopbreak(service->base);
	stop_if_drained(service);
}

/* From the module's clock, so that the watchdog covers that as well as the event loop. */
static void on_round(evutil_socket_t unused, short what, void *context)
{
	struct service *service = context;
	struct engine_summary summary = summary_of(service);

	if (summary.clerk_gone && !summary.draining) {
		notice("exedrad-clerk has gone; taking no new viewers, and stopping after the last");
		engine_drain(service->reload->engine);
		service->drained_ns = UINT64_MAX;
	}
	hook_follow(&service->hook, service->reload->engine, service->reload->config);
	if (!worker_backlog(service->notifier))
		notify(service,
		       format_string("WATCHDOG=1\nSTATUS=%s%u viewers, %" PRIu64 " have stalled",
				     summary.draining ? "draining: " : "", summary.seats,
				     summary.viewers_stalled));
	stop_if_drained(service);
}

void service_init(struct service *service, struct event_base *base, struct reload *reload)
{
	static const int numbers[SERVICE_SIGNALS] = { SIGHUP, SIGINT, SIGTERM };

	*service = (struct service){ base, reload,
				     .on_round = event_new(base, -1, 0, on_round, service) };
	service->notifier = worker_new();
	event_priority_set(service->on_round, PRIORITY_PRESSING);
	for (int i = 0; i < SERVICE_SIGNALS; i++)
		service->signals[i] = evsignal_new(base, numbers[i], on_signal, service);
}

void service_catch_signals(struct service *service)
{
	for (int i = 0; i < SERVICE_SIGNALS; i++)
		evsignal_add(service->signals[i], NULL);
}

void service_ready(void)
{
	sd_notify(false, "READY=1");
}

void service_stop(struct service *service)
{
	for (int i = 0; i < SERVICE_SIGNALS; i++)
		event_free(service->signals[i]);
	event_free(service->on_round);
	worker_free(service->notifier);
}
