/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's state. One thread runs one event loop, so nothing is locked. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include <event2/event.h>
#include <event2/http.h>
#include <jansson.h>
#include <sys/queue.h>

#include "daemon/config.h"
#include "kernel/client.h"
#include "store/title.h"

/* A title that has viewers. */
struct open_title {
	struct title title;
	struct demand whole; /* of watching it all; empty until somebody does */
	u32 users;
	LIST_ENTRY(open_title) link;
};

struct served_disk {
	u32 kernel_index; /* NO_DISK if the module does not have it */
	u64 reserved_us; /* summed over the rounds so far */
};

struct counters {
	u64 active, admitted, refused, suspended, failed, late_rounds, bytes_sent;
};

struct server {
	const struct config *config;
	struct event_base *base;
	struct store store;
	struct client client;
	struct calendar calendar;
	struct served_disk disks[MAX_DISKS];
	struct link_speed links[MAX_INTERFACES]; /* the last is shared by any others */
	LIST_HEAD(, open_title) titles;
	TAILQ_HEAD(, viewer) viewers; /* oldest first */
	struct counters counters;
	struct event *kernel_event, *grace_timer;
	struct evhttp *http;
	struct evconnlistener *control;
	bool failed;
};

/* array.c: handing the store to the module. */
int array_start(struct server *server, struct capacity *capacity);

/* network.c */
void network_find(struct server *server, struct capacity *capacity);
u32 network_interface_of(const struct server *server, int socket);

/* library.c. Returns as title_open() does. */
int library_get(struct server *server, const struct title_entry *entry, struct open_title **title);
void library_put(struct server *server, struct open_title *title);

/* rounds.c */
void rounds_start(struct server *server);
void rounds_stop(struct server *server);

/* http.c */
int http_start(struct server *server, const char *address);
void http_refuse(struct evhttp_request *request, int code, const char *why);
void http_set_timeout(struct evhttp_request *request, bool on);

/* media.c */
void media_serve(struct server *server, struct evhttp_request *request, const char *name);

/* status.c. The caller frees the text. */
char *status_text(struct server *server);

/* admin.c */
int admin_start(struct server *server);
void admin_stop(struct server *server);

#endif
