/* SPDX-License-Identifier: GPL-2.0 */
/* What all answers share. */
#ifndef HTTP_REPLY_H
#define HTTP_REPLY_H

#include <event2/http.h>

#include "base/request.h"
#include "base/base.h"

#define MAX_HEADER_BYTES (16 * KIB)
#define IDLE_TIMEOUT_S 60
#define HTTP_FORBIDDEN 403
#define HTTP_TOO_MANY_REQUESTS 429

void reply_set_type(struct evhttp_request *request, const char *type);
void reply_send(struct evhttp_request *request, int code, const char *type, const char *body);
void reply_refuse(struct evhttp_request *request, int code, const char *why);
/* With the last message. */
void reply_verdict(struct evhttp_request *request, enum verdict verdict);
void reply_add_header(struct evhttp_request *request, const char *name, const char *format, ...)
	__printf(3, 4);
/* Sets the bytes of @range from a Range @header, which may be NULL. Returns the status, or zero if it has refused. */
int reply_choose_range(struct evhttp_request *request, const char *header, u64 bytes,
		       struct request *range);
void reply_describe_range(struct evhttp_request *request, int code, u64 bytes,
			  const struct request *range);
/* For how long the client may be silent. Zero is no limit, for a body that is being sent. */
void reply_set_timeout(struct evhttp_request *request, u32 seconds);

#endif
