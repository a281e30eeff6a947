/* SPDX-License-Identifier: GPL-2.0 */
/* A response that is being sent, from the mapped pool straight to its socket. */
#ifndef DAEMON_VIEWER_H
#define DAEMON_VIEWER_H

#include "daemon/stream.h"

/* It frees itself when the response or its connection ends. */
struct viewer {
	struct server *server;
	struct evhttp_request *request;
	struct open_title *title;
	int socket;
	u32 interface;
	u64 position, end_byte;
	struct stream *stream; /* NULL while it is suspended */
	struct event *writable;
	bool wants_resume;
	TAILQ_ENTRY(viewer) link;
};

/* On success it owns @request and @title, and the caller sends the headers. */
int viewer_start(struct server *server, struct evhttp_request *request, struct open_title *title,
		 u64 first_byte, u64 end_byte);
/* Either may free @viewer. */
void viewer_begin_round(struct viewer *viewer, u64 round);
void viewer_check_grace(struct viewer *viewer);

#endif
