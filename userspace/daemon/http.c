// SPDX-License-Identifier: GPL-2.0
/* Listening, and routing requests. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>

#include "base/error.h"
#include "base/units.h"
#include "daemon/server.h"
#include "store/names.h"

#define MAX_HEADER_BYTES (16 * KIB)
#define IDLE_TIMEOUT_S 60
#define BACKLOG 1024

void http_reply(struct evhttp_request *request, int code, const char *type, const char *body)
{
	evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", type);
	evhttp_add_header(evhttp_request_get_output_headers(request), "X-Content-Type-Options",
			  "nosniff");
	if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
		evbuffer_add_printf(evhttp_request_get_output_buffer(request), "%s\n", body);
	evhttp_send_reply(request, code, NULL, NULL);
}

void http_refuse(struct evhttp_request *request, int code, const char *why)
{
	if (code == HTTP_INTERNAL) {
		notice("%s", why);
		why = "the server has a fault; see its log";
	}
	http_reply(request, code, "text/plain; charset=utf-8", why);
}

/* A viewer is silent for as long as it watches. */
void http_set_timeout(struct evhttp_request *request, bool on)
{
	static const struct timeval idle = { .tv_sec = IDLE_TIMEOUT_S };
	struct bufferevent *socket =
		evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));

	bufferevent_set_timeouts(socket, on ? &idle : NULL, on ? &idle : NULL);
	/* libevent goes on reading meanwhile, to see the peer leave. */
	bufferevent_setwatermark(socket, EV_READ, 0, on ? 0 : MAX_HEADER_BYTES);
}

static void serve_status(struct server *server, struct evhttp_request *request)
{
	char *text = status_text(server);

	evhttp_add_header(evhttp_request_get_output_headers(request), "Cache-Control", "no-store");
	if (text)
		http_reply(request, HTTP_OK, "application/json", text);
	else
		http_refuse(request, HTTP_INTERNAL, error_message());
	free(text);
}

/* Returns whether that was the whole answer. */
static bool allow_origin(const struct server *server, struct evhttp_request *request)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	if (server->config->cors) {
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

static void route(struct evhttp_request *request, void *server)
{
	const char *encoded = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
	size_t length = 0;
	char *path;

	if (allow_origin(server, request))
		return;
	path = evhttp_uridecode(encoded ?: "", false, &length);
	if (!path || strlen(path) != length)
		http_refuse(request, HTTP_BADREQUEST, "the path holds a NUL");
	else if (!strncmp(path, MEDIA_PREFIX, strlen(MEDIA_PREFIX)))
		media_serve(server, request, path + strlen(MEDIA_PREFIX));
	else if (!strcmp(path, "/status.json"))
		serve_status(server, request);
	else if (!strcmp(path, "/playlist.m3u"))
		playlist_serve(server, request);
	else
		http_refuse(request, HTTP_NOTFOUND,
			    "try /media/NAME, /playlist.m3u or /status.json");
	free(path);
}

static struct evconnlistener *listen_on(struct server *server, const char *address)
{
	const char *colon = strrchr(address, ':');
	struct evconnlistener *listener;
	struct sockaddr_in6 socket;
	int length = sizeof(socket);
	u32 port;

	if (!colon || parse_count("the port", colon + 1, 1, UINT16_MAX, &port) ||
	    (*address != '[' && colon != strchr(address, ':')) ||
	    evutil_parse_sockaddr_port(address, (struct sockaddr *)&socket, &length))
		return fail_null(
			"cannot listen on '%s': give an address and a port, such as 0.0.0.0:8080 or [::]:8080",
			address);
	listener = evconnlistener_new_bind(server->base, NULL, NULL,
					   LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC |
						   LEV_OPT_REUSEABLE,
					   BACKLOG, (struct sockaddr *)&socket, length);
	return listener ?: fail_null("cannot listen on %s: %m; give another --listen", address);
}

int http_start(struct server *server, const char *address)
{
	struct evconnlistener *listener = listen_on(server, address);
	const int on = 1;

	if (!listener)
		return -1;
	/* Connections inherit this. The end of a round must not wait for the next. */
	setsockopt(evconnlistener_get_fd(listener), IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	server->http = evhttp_new(server->base);
	if (!server->http || !evhttp_bind_listener(server->http, listener))
		return fail("cannot start the HTTP server");
	evhttp_set_allowed_methods(server->http,
				   EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_OPTIONS);
	evhttp_set_max_headers_size(server->http, MAX_HEADER_BYTES);
	evhttp_set_max_body_size(server->http, 0);
	evhttp_set_timeout(server->http, IDLE_TIMEOUT_S);
	evhttp_set_gencb(server->http, route, server);
	notice("serving %u disks on http://%s/ with a pool of %s", server->store.nr_disks, address,
	       size_text(server->calendar.capacity.buffer_blocks * BLOCK_BYTES).text);
	return 0;
}
