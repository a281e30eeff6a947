// SPDX-License-Identifier: GPL-2.0
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>

#include "base/error.h"
#include "http/reply.h"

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
