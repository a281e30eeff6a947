/* SPDX-License-Identifier: GPL-2.0 */
/* A response that is being sent, from the mapped pool straight to its socket. */
#ifndef HTTP_BODY_H
#define HTTP_BODY_H

#include "daemon/stream.h"

/* It frees itself when the response or its connection ends. */
struct viewer {
	struct server *server;
	struct evhttp_request *request;
	struct stream_request rest; /* of the response */
	int socket;
	struct peer *peer; /* or NULL */
	u64 player; /* from its cookie */
	u64 parked_until_round; /* its player has gone on to another range */
	struct stream *stream; /* NULL while it is suspended */
	struct event *writable;
	bool wants_resume, needs_room;
	bool too_large; /* even for an idle server, so that keeping others out would not help */
	TAILQ_ENTRY(viewer) link, waiting_link;
	LIST_ENTRY(viewer) player_link;
};

/*
 * On success it owns @request and the title, and the caller sends the headers.
 * On failure errno is EUSERS if the client has all the streams that it may.
 */
int viewer_start(struct server *server, struct evhttp_request *request,
		 const struct stream_request *range, u64 player, bool seeks);
/* This may free @viewer. */
void viewer_begin_round(struct viewer *viewer, u64 round);
void viewer_end_round(struct viewer *viewer);

#endif
