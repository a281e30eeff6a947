/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's sockets in the state directory: for control, for mounts and for recorders. They answer only root, and the owner of the state directory. */
#ifndef DAEMON_ADMIN_H
#define DAEMON_ADMIN_H

#include "feed/recorders.h"
#include "http/http.h"

struct admin {
	struct engine *engine;
	const struct http *http;
	struct evconnlistener *control, *feed, *record;
	struct feeds *feeds;
	struct recorders recorders;
	uid_t owner; /* of the state directory */
};

/* The first two fields must be set before the event loop runs. */
int admin_start(struct admin *admin, struct event_base *base, const char *state_dir);
void admin_stop(struct admin *admin);

#endif
