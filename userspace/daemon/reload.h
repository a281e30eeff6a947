/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the settings again. A helper does that, since the daemon has no right to the secret's file. */
#ifndef DAEMON_RELOAD_H
#define DAEMON_RELOAD_H

#include "daemon/config.h"

/* The caller sets all but the last field. */
struct reload {
	int helper; /* a socket to it */
	struct config *config;
	struct engine *engine;
	struct http *http;
	struct event *answered;
};

/* The helper's own half. @options are struct config_options. */
void reload_run(int socket, const void *options);
void reload_ask(struct reload *reload, struct event_base *base);
void reload_stop(struct reload *reload);

#endif
