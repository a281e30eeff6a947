/* SPDX-License-Identifier: GPL-2.0 */
/* What a service manager expects: signals, readiness and a watchdog. */
#ifndef DAEMON_SERVICE_H
#define DAEMON_SERVICE_H

#include "daemon/hook.h"
#include "daemon/reload.h"

#define SERVICE_SIGNALS 3

struct service {
	struct event_base *base;
	struct reload *reload; /* which has the engine and the settings, once they are there */
	struct event *signals[SERVICE_SIGNALS];
	struct event *on_round; /* for the engine to make active */
	u64 drained_ns; /* when the viewers that are left are cut off */
	struct worker *notifier; /* since the service manager may be slow to listen */
	struct hook hook;
};

void service_init(struct service *service, struct event_base *base, struct reload *reload);
/* Until then, a signal has its default effect. */
void service_catch_signals(struct service *service);
void service_ready(void);
void service_stop(struct service *service);

#endif
