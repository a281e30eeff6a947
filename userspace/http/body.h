/* SPDX-License-Identifier: GPL-2.0 */
/* The body of a response, sent from the mapped pool straight to its socket. */
#ifndef HTTP_BODY_H
#define HTTP_BODY_H

#include "http/routes.h"

/* Who asks for which path, as party_of() takes it. @named says that it is surely one person. */
u64 body_viewer(struct site *site, struct evhttp_request *request, bool *named);
/*
 * Once it is served, the caller sends the headers, and the body frees itself when it or its
 * connection ends. Of @range, it needs only the first byte and the end.
 */
enum verdict body_start(struct site *site, struct evhttp_request *request,
			const struct title_info *title, struct request range);

#endif
