/* SPDX-License-Identifier: GPL-2.0 */
/* What all answers share. */
#ifndef HTTP_REPLY_H
#define HTTP_REPLY_H

#include <event2/http.h>

#include "base/base.h"

#define MAX_HEADER_BYTES (16 * KIB)
#define IDLE_TIMEOUT_S 60
#define HTTP_FORBIDDEN 403
#define HTTP_TOO_MANY_REQUESTS 429

void reply_set_type(struct evhttp_request *request, const char *type);
void reply_send(struct evhttp_request *request, int code, const char *type, const char *body);
void reply_refuse(struct evhttp_request *request, int code, const char *why);
/* For how long the client may be silent. Zero is no limit, for a body that is being sent. */
void reply_set_timeout(struct evhttp_request *request, u32 seconds);

#endif
