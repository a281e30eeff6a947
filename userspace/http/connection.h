/* SPDX-License-Identifier: GPL-2.0 */
/* What is kept for a connection from one request to the next. libevent has no place for it. */
#ifndef HTTP_CONNECTION_H
#define HTTP_CONNECTION_H

#include <event2/http.h>

#include "engine/engine.h"

/* It is made at the first request that cannot be answered at once, and frees itself as it closes. */
struct connection {
	struct connections *table;
	int socket;
	u32 interface;
	struct line lines[TRACKS];
	/* While an answer is under way: its request, and what frees @answer if the connection closes. */
	struct evhttp_request *request;
	void (*abandon)(void *answer);
	void *answer;
	void *asking; /* what is kept while a file is looked for, in one allocation; or NULL */
};

struct connections {
	struct site *site;
	struct engine *engine;
	struct connection **by_socket;
	size_t size;
};

struct connection *connection_of(struct connections *table, struct evhttp_request *request);
void connection_begin_answer(struct connection *connection, struct evhttp_request *request,
			     void (*abandon)(void *answer), void *answer);
/* Keeps a request, and reads no more, until its @inquiry has been answered or the connection closes. */
void connection_wait(struct connection *connection, struct evhttp_request *request,
		     struct inquiry *inquiry);
/* As that is answered. Returns the request. */
struct evhttp_request *connection_end_wait(struct connection *connection);
/* These two may free the connection. The first lets the client be silent for @idle_s afterwards. */
void connection_end_answer(struct connection *connection, u32 idle_s);
void connection_cut(struct connection *connection);
/* After every connection has closed. */
void connections_free(struct connections *table);

#endif
