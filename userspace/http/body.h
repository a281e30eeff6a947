/* SPDX-License-Identifier: GPL-2.0 */
/* The body of a response, sent from the mapped pool straight to its socket. */
#ifndef HTTP_BODY_H
#define HTTP_BODY_H

#include "http/routes.h"

/*
 * Once it is served, the caller sends the headers, and the body frees itself when it or its
 * connection ends. It fills in @range's client and connection. @code is for the log.
 */
enum verdict body_start(struct site *site, struct evhttp_request *request,
			const struct title_info *title, struct request range, int code);

#endif
