// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdarg.h>
#include <inttypes.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>

#include "http/range.h"
#include "base/error.h"
#include "http/reply.h"

#define HTTP_PARTIAL_CONTENT 206
#define HTTP_RANGE_NOT_SATISFIABLE 416
#define HEADER_BYTES 128
/* Seats come free as people leave, which nothing foretells. This keeps retries rare. */
#define RETRY_AFTER_S 10

void reply_set_type(struct evhttp_request *request, const char *type)
{
	evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", type);
	evhttp_add_header(evhttp_request_get_output_headers(request), "X-Content-Type-Options",
			  "nosniff");
}

void reply_send(struct evhttp_request *request, int code, const char *type, const char *body)
{
	reply_set_type(request, type);
	if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
		evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", body);
	evhttp_send_reply(request, code,
			  code == HTTP_TOO_MANY_REQUESTS ? "Too Many Requests" : NULL, NULL);
}

void reply_refuse(struct evhttp_request *request, int code, const char *why)
{
	if (code == HTTP_INTERNAL) {
		notice("%s", why);
		why = "the server has a fault; see its log";
	}
	reply_send(request, code, "text/plain; charset=utf-8", why);
}

void reply_set_timeout(struct evhttp_request *request, u32 seconds)
{
	const struct timeval reading = { .tv_sec = seconds },
			     writing = { .tv_sec = IDLE_TIMEOUT_S };
	struct bufferevent *socket =
		evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));

	/* libevent takes a timer only from an event that is pending. */
	if (!seconds)
		bufferevent_enable(socket, EV_READ);
	bufferevent_set_timeouts(socket, seconds ? &reading : NULL, &writing);
	/* libevent goes on reading meanwhile, to see the peer leave. */
	bufferevent_setwatermark(socket, EV_READ, 0, seconds ? 0 : MAX_HEADER_BYTES);
}

void reply_add_header(struct evhttp_request *request, const char *name, const char *format, ...)
{
	char value[HEADER_BYTES];
	va_list args;

	va_start(args, format);
	vsnprintf(value, sizeof(value), format, args);
	va_end(args);
	evhttp_add_header(evhttp_request_get_output_headers(request), name, value);
}

void reply_verdict(struct evhttp_request *request, enum verdict verdict)
{
	static const int codes[] = { [VERDICT_UNAVAILABLE] = HTTP_SERVUNAVAIL,
				     [VERDICT_LIMITED] = HTTP_TOO_MANY_REQUESTS,
				     [VERDICT_ABSENT] = HTTP_NOTFOUND,
				     [VERDICT_FAULT] = HTTP_INTERNAL };

	if (verdict == VERDICT_UNAVAILABLE || verdict == VERDICT_LIMITED)
		reply_add_header(request, "Retry-After", "%d", RETRY_AFTER_S);
	reply_refuse(request, codes[verdict], error_message());
}

int reply_choose_range(struct evhttp_request *request, const char *header, u64 bytes,
		       struct request *range)
{
	enum range_kind kind = range_parse(header, bytes, &range->first_byte, &range->end_byte);

	if (kind != RANGE_UNSATISFIABLE)
		return kind == RANGE_PART ? HTTP_PARTIAL_CONTENT : HTTP_OK;
	reply_add_header(request, "Content-Range", "bytes */%" PRIu64, bytes);
	reply_refuse(request, HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
	return 0;
}

void reply_describe_range(struct evhttp_request *request, int code, u64 bytes,
			  const struct request *range)
{
	reply_add_header(request, "Content-Length", "%" PRIu64,
			 range->end_byte - range->first_byte);
	if (code == HTTP_PARTIAL_CONTENT)
		reply_add_header(request, "Content-Range", "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64,
				 range->first_byte, range->end_byte - 1, bytes);
}
