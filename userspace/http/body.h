/* SPDX-License-Identifier: GPL-2.0 */
/* The body of a response, sent from the mapped pool straight to its socket. */
#ifndef HTTP_BODY_H
#define HTTP_BODY_H

#include "http/routes.h"

struct body;

/* For a body that is made of several titles in turn. */
struct sequel {
	/* A part has been sent. It calls body_go_on() or body_end(), now or later. */
	void (*ask)(struct sequel *sequel, struct body *body);
	/* The body is being freed. */
	void (*end)(struct sequel *sequel);
};

/*
 * Once it is served, the caller sends the headers, and the body frees itself when it or its
 * connection ends. It fills in @range's client and connection. @code is for the log. @sequel may be NULL.
 */
enum verdict body_start(struct site *site, struct evhttp_request *request,
			const struct title_info *title, struct request range, int code,
			struct sequel *sequel);
/* Either may free the body. If it is not @whole, or has no stated length, its connection is closed. */
void body_go_on(struct body *body, const struct title_info *title, struct request range);
void body_end(struct body *body, bool whole);

#endif
