// SPDX-License-Identifier: GPL-2.0
/* Routing requests. */
#include <sodium.h>
#include <time.h>

#include "base/error.h"
#include "http/listener.h"
#include "http/routes.h"
#include "protocol/url.h"

/* Idle clients are forgotten this often. */
#define FORGETTING_S 8

struct http {
	struct site site;
	struct evhttp *server;
	struct listener listener;
	struct event *forgetting;
};

/* Frees @text. NULL is a failure. */
static void serve_figures(struct evhttp_request *request, const char *type, char *text)
{
	evhttp_add_header(evhttp_request_get_output_headers(request), "Cache-Control", "no-store");
	if (text)
		reply_send(request, HTTP_OK, type, text);
	else
		reply_refuse(request, HTTP_INTERNAL, error_message());
	free(text);
}

/* The site is the first field. */
static struct http *http_of(const struct connection *connection)
{
	return (struct http *)connection->table->site;
}

static void serve_status(void *connection, const struct finding *finding)
{
	struct evhttp_request *request = connection_end_wait(connection);
	struct http *http = http_of(connection);

	serve_figures(request, "application/json",
		      http->site.setup.status(http->site.setup.engine, http,
					      media_named_viewer(&http->site, request)));
}

static void serve_metrics(void *connection, const struct finding *finding)
{
	const struct http *http = http_of(connection);

	serve_figures(connection_end_wait(connection), "text/plain; version=0.0.4; charset=utf-8",
		      http->site.setup.metrics(http->site.setup.engine, http));
}

static void refresh(struct site *site, struct evhttp_request *request, found_fn *serve)
{
	struct connection *connection = connection_of(&site->connections, request);

	connection_wait(connection, request, engine_refresh(site->setup.engine, serve, connection));
}

/* Returns whether that was the whole answer. */
static bool allow_origin(const char *origin, struct evhttp_request *request)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

	if (*origin) {
		evhttp_add_header(headers, "Access-Control-Allow-Origin", origin);
		evhttp_add_header(
			headers, "Access-Control-Allow-Headers",
			"Range, If-Range, If-Match, If-None-Match, If-Modified-Since, CMCD-Object, CMCD-Request, CMCD-Session, CMCD-Status");
		evhttp_add_header(
			headers, "Access-Control-Expose-Headers",
			"Accept-Ranges, Content-Range, ETag, Exedra-Resumes, Retry-After");
	}
	if (evhttp_request_get_command(request) != EVHTTP_REQ_OPTIONS)
		return false;
	evhttp_add_header(headers, "Allow", "GET, HEAD, OPTIONS");
	evhttp_send_reply(request, HTTP_NOCONTENT, NULL, NULL);
	return true;
}

static bool refuse_hasty(struct site *site, struct evhttp_request *request)
{
	if (peers_allow_request(&site->peers, peers_find(&site->peers, request)))
		return false;
	site->requests_limited++;
	evhttp_add_header(evhttp_request_get_output_headers(request), "Retry-After", "1");
	reply_refuse(request, HTTP_TOO_MANY_REQUESTS, "this client sends too many requests");
	return true;
}

static void route_scoped(struct site *site, struct evhttp_request *request, const char *path)
{
	char *scope = token_check_scope(&site->setup.settings->secret, path, time(NULL));

	if (scope)
		media_serve(site, request, url_media_name(token_plain_path(path)), scope);
	else
		reply_refuse(request, HTTP_FORBIDDEN, error_message());
	free(scope);
}

static void route(struct evhttp_request *request, void *context)
{
	const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
	struct http *http = context;
	struct site *site = &http->site;
	const struct http_setup *setup = &site->setup;
	size_t length = 0;
	s64 expires = 0;
	char *path;

	access_follow(&site->access, request);
	if (allow_origin(setup->settings->cors, request) || refuse_hasty(site, request))
		return;
	path = evhttp_uridecode(evhttp_uri_get_path(uri) ?: "", false, &length);
	if (!path || strlen(path) != length)
		reply_refuse(request, HTTP_BADREQUEST, "the path holds a NUL");
	else if (token_plain_path(path) != path)
		route_scoped(site, request, path);
	else if (token_check(&setup->settings->secret, path, evhttp_uri_get_query(uri), time(NULL),
			     &expires))
		reply_refuse(request, HTTP_FORBIDDEN, error_message());
	else if (url_media_name(path))
		media_serve(site, request, url_media_name(path), NULL);
	else if (!strcmp(path, "/status.json"))
		refresh(site, request, serve_status);
	else if (!strcmp(path, "/metrics"))
		refresh(site, request, serve_metrics);
	else if (!strcmp(path, "/"))
		page_serve(&setup->settings->secret, request, expires);
	else if (!strcmp(path, "/playlist.m3u"))
		playlist_serve(site, request, expires);
	else
		reply_refuse(request, HTTP_NOTFOUND,
			     "try /, /media/NAME, /playlist.m3u, /status.json or /metrics");
	free(path);
}

static void on_forgetting(evutil_socket_t unused, short what, void *peers)
{
	peers_forget_idle(peers);
}

struct http *http_start(const struct http_setup *setup)
{
	struct http *http = allocate(1, sizeof(*http));
	struct site *site = &http->site;
	int access_log;

	access_init(&site->access, &site->peers);
	site->setup = *setup;
	site->connections = (struct connections){ site, setup->engine };
	site->senders = senders_new(setup->base, engine_crew(setup->engine));
	site->peers.settings = setup->settings;
	http->forgetting = event_new(setup->base, -1, EV_PERSIST, on_forgetting, &site->peers);
	event_add(http->forgetting, &(struct timeval){ .tv_sec = FORGETTING_S });
	http->server = sodium_init() < 0 ? NULL : evhttp_new(setup->base);
	if (!http->server) {
		http_stop(http);
		return fail_null("cannot start the HTTP server");
	}
	evhttp_set_allowed_methods(http->server,
				   EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_OPTIONS);
	evhttp_set_max_headers_size(http->server, MAX_HEADER_BYTES);
	evhttp_set_max_body_size(http->server, 0);
	evhttp_set_timeout(http->server, IDLE_TIMEOUT_S);
	evhttp_set_gencb(http->server, route, http);
	if (listener_start(&http->listener, setup->base, http->server, setup->settings->listen) ||
	    http_open_access_log(setup->settings, &access_log)) {
		http_stop(http);
		return NULL;
	}
	http_reload(http, access_log);
	return http;
}

void http_stop(struct http *http)
{
	listener_stop(&http->listener);
	if (http->server)
		evhttp_free(http->server);
	event_free(http->forgetting);
	senders_free(http->site.senders);
	access_free(&http->site.access);
	connections_free(&http->site.connections);
	peers_free(&http->site.peers);
	free(http);
}

void http_reload(struct http *http, int access_log)
{
	access_set_file(&http->site.access, access_log);
	listener_set_limit(&http->listener, http->site.setup.settings->connections);
}

struct http_figures http_figures(const struct http *http)
{
	return (struct http_figures){ http->site.requests_limited, http->listener.refused,
				      http->site.access.dropped, http->listener.limit };
}
