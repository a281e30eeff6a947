/* SPDX-License-Identifier: GPL-2.0 */
/* Taking connections, up to a limit. */
#ifndef HTTP_LISTENER_H
#define HTTP_LISTENER_H

#include <event2/http.h>

#include "base/base.h"

struct listener {
	struct evconnlistener *socket;
	struct event *knock; /* watches the socket while it is full, or has had its turn */
	u32 accepted; /* in this turn */
	u32 limit, first_descriptor;
	u64 refused;
};

/* @setting names the address in a message, and @flags are further ones of libevent's. */
struct evconnlistener *listener_bind(struct event_base *base, const char *address,
				     const char *setting, unsigned int flags);
/* @server then owns the socket. */
int listener_start(struct listener *listener, struct event_base *base, struct evhttp *server,
		   const char *address);
void listener_set_limit(struct listener *listener, u32 connections);
void listener_stop(struct listener *listener);

#endif
