// SPDX-License-Identifier: GPL-2.0
/* Routing requests, and what all answers share. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <sodium.h>
#include <time.h>

#include "base/error.h"
#include "http/peers.h"
#include "protocol/url.h"

#define HTTP_FORBIDDEN 403
#define IDLE_TIMEOUT_S 60

void http_set_type(struct evhttp_request *request, const char *type)
{
	evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", type);
	evhttp_add_header(evhttp_request_get_output_headers(request), "X-Content-Type-Options",
			  "nosniff");
}

void http_forsake(struct evhttp_request *request)
{
	if (!evhttp_request_get_connection(request))
		evhttp_request_free(request);
}

void http_reply(struct evhttp_request *request, int code, const char *type, const char *body)
{
	http_set_type(request, type);
	if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
		evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", body);
	evhttp_send_reply(request, code,
			  code == HTTP_TOO_MANY_REQUESTS ? "Too Many Requests" : NULL, NULL);
}

void http_refuse(struct evhttp_request *request, int code, const char *why)
{
	if (code == HTTP_INTERNAL) {
		notice("%s", why);
		why = "the server has a fault; see its log";
	}
	http_reply(request, code, "text/plain; charset=utf-8", why);
}

/* A viewer is silent for as long as it watches. Its body does not go through libevent. */
void http_set_timeout(struct evhttp_request *request, bool on)
{
	static const struct timeval idle = { .tv_sec = IDLE_TIMEOUT_S };
	struct bufferevent *socket =
		evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));

	/* libevent takes a timer only from an event that is pending. */
	if (!on)
		bufferevent_enable(socket, EV_READ);
	bufferevent_set_timeouts(socket, on ? &idle : NULL, &idle);
	/* libevent goes on reading meanwhile, to see the peer leave. */
	bufferevent_setwatermark(socket, EV_READ, 0, on ? 0 : MAX_HEADER_BYTES);
}

/* Frees @text. NULL is a failure. */
static void serve_figures(struct evhttp_request *request, const char *type, char *text)
{
	evhttp_add_header(evhttp_request_get_output_headers(request), "Cache-Control", "no-store");
	if (text)
		http_reply(request, HTTP_OK, type, text);
	else
		http_refuse(request, HTTP_INTERNAL, error_message());
	free(text);
}

/* Returns whether that was the whole answer. */
static bool allow_origin(const struct server *server, struct evhttp_request *request)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	if (*server->config->cors) {
		evhttp_add_header(headers, "Access-Control-Allow-Origin", server->config->cors);
		evhttp_add_header(headers, "Access-Control-Allow-Headers",
				  "Range, If-Range, If-Match, If-None-Match");
		evhttp_add_header(headers, "Access-Control-Expose-Headers",
				  "Accept-Ranges, Content-Range, ETag, Retry-After");
	}
	if (evhttp_request_get_command(request) != EVHTTP_REQ_OPTIONS)
		return false;
	evhttp_add_header(headers, "Allow", "GET, HEAD, OPTIONS");
	evhttp_send_reply(request, HTTP_NOCONTENT, NULL, NULL);
	return true;
}

static bool refuse_hasty(struct server *server, struct evhttp_request *request)
{
	if (peers_allow_request(server, peers_find(server, request)))
		return false;
	server->counters.limited++;
	evhttp_add_header(evhttp_request_get_output_headers(request), "Retry-After", "1");
	http_refuse(request, HTTP_TOO_MANY_REQUESTS, "this client sends too many requests");
	return true;
}

static void route(struct evhttp_request *request, void *context)
{
	const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
	struct server *server = context;
	size_t length = 0;
	s64 expires = 0;
	char *path;

	if (allow_origin(server, request) || refuse_hasty(server, request))
		return;
	path = evhttp_uridecode(evhttp_uri_get_path(uri) ?: "", false, &length);
	if (!path || strlen(path) != length)
		http_refuse(request, HTTP_BADREQUEST, "the path holds a NUL");
	else if (token_check(&server->config->secret, path, evhttp_uri_get_query(uri), time(NULL),
			     &expires))
		http_refuse(request, HTTP_FORBIDDEN, error_message());
	else if (!strncmp(path, MEDIA_PREFIX, strlen(MEDIA_PREFIX)))
		media_serve(server, request, path + strlen(MEDIA_PREFIX));
	else if (!strcmp(path, "/status.json"))
		serve_figures(request, "application/json", status_text(server));
	else if (!strcmp(path, "/metrics"))
		serve_figures(request, "text/plain; version=0.0.4; charset=utf-8",
			      metrics_text(server));
	else if (!strcmp(path, "/"))
		page_serve(server, request, expires);
	else if (!strcmp(path, "/playlist.m3u"))
		playlist_serve(server, request, expires);
	else
		http_refuse(request, HTTP_NOTFOUND,
			    "try /, /media/NAME, /playlist.m3u, /status.json or /metrics");
	free(path);
}

int http_start(struct server *server)
{
	server->http = sodium_init() < 0 ? NULL : evhttp_new(server->base);
	if (!server->http)
		return fail("cannot start the HTTP server");
	evhttp_set_allowed_methods(server->http,
				   EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_OPTIONS);
	evhttp_set_max_headers_size(server->http, MAX_HEADER_BYTES);
	evhttp_set_max_body_size(server->http, 0);
	evhttp_set_timeout(server->http, IDLE_TIMEOUT_S);
	evhttp_set_gencb(server->http, route, server);
	return listener_start(server);
}

/* Closing the connections ends every viewer. */
void http_stop(struct server *server)
{
	if (server->listener.knock)
		event_free(server->listener.knock);
	if (server->http)
		evhttp_free(server->http);
	peers_free(server);
}
