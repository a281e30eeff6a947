// SPDX-License-Identifier: GPL-2.0
/* The library's audio and video as M3U. */
#include <event2/buffer.h>

#include "base/error.h"
#include "http/routes.h"

#define PLAYLIST_TYPE "audio/x-mpegurl; charset=utf-8"
#define PAGE_TITLES 200
#define MAX_HOST_BYTES 260
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:[]"

/* Some players cannot follow a relative URL, so it is one only if the request names no sound host. */
static char *base_of(struct evhttp_request *request)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	const char *host = evhttp_find_header(headers, "Host") ?: "";
	bool secure = !strcasecmp(evhttp_find_header(headers, "X-Forwarded-Proto") ?: "", "https");

	if (!*host || strlen(host) > MAX_HOST_BYTES || host[strspn(host, HOST_CHARACTERS)])
		return format_string("%s", "");
	return format_string("http%s://%s", secure ? "s" : "", host);
}

/* It frees itself when the response or its connection ends. */
struct listing {
	const struct http_setup *setup;
	struct connection *connection;
	struct inquiry *inquiry; /* or NULL */
	char *base;
	s64 expires;
	char last_name[MAX_NAME_BYTES + 1];
};

static void destroy(void *context)
{
	struct listing *listing = context;

	if (listing->inquiry)
		engine_abandon(listing->inquiry);
	free(listing->base);
	free(listing);
}

static void add_page(struct listing *listing, const struct title_info *entries, u32 count,
		     struct evbuffer *text)
{
	for (u32 i = 0; i < count; i++) {
		char *url = token_title_url(&listing->setup->settings->secret, listing->base,
					    entries[i].name,
					    entries[i].track ? entries[i].name : NULL,
					    listing->expires);

		evbuffer_add_printf(text, "#EXTINF:%" PRIu64 ",%s\n%s\n", entries[i].seconds,
				    entries[i].name, url);
		free(url);
	}
	memcpy(listing->last_name, entries[count - 1].name, sizeof(listing->last_name));
}

static void send_page(void *context, const struct finding *finding);

/* Each page waits until the last has been sent, so a large library holds no viewer up. */
static void ask_for_page(struct evhttp_connection *theirs, void *context)
{
	struct listing *listing = context;

	if (!listing->inquiry)
		listing->inquiry = engine_list(listing->setup->engine, listing->last_name,
					       PAGE_TITLES, send_page, listing);
}

static void send_page(void *context, const struct finding *finding)
{
	struct listing *listing = context;
	struct connection *connection = listing->connection;
	struct evbuffer *text = evbuffer_new();

	listing->inquiry = NULL;
	if (text && finding->count) {
		add_page(listing, finding->titles, finding->count, text);
		evhttp_send_reply_chunk_with_cb(connection->request, text, ask_for_page, listing);
	} else if (!text || finding->verdict != VERDICT_SERVED) {
		notice("%s", text ? error_message() : "out of memory");
		connection_cut(connection);
	} else {
		destroy(listing);
		connection_end_answer(connection, IDLE_TIMEOUT_S);
	}
	if (text)
		evbuffer_free(text);
}

void playlist_serve(struct site *site, struct evhttp_request *request, s64 expires)
{
	struct evbuffer *text;
	struct listing *listing;

	if (evhttp_request_get_command(request) == EVHTTP_REQ_HEAD) {
		reply_send(request, HTTP_OK, PLAYLIST_TYPE, "");
		return;
	}
	text = evbuffer_new();
	if (!text) {
		reply_refuse(request, HTTP_INTERNAL, "out of memory");
		return;
	}
	listing = allocate(1, sizeof(*listing));
	*listing = (struct listing){ &site->setup, connection_of(&site->connections, request), NULL,
				     base_of(request), expires };
	connection_begin_answer(listing->connection, request, destroy, listing);
	reply_set_type(request, PLAYLIST_TYPE);
	/* With no length and no chunks, only closing can end the body for a client of HTTP/1.0. */
	evhttp_remove_header(evhttp_request_get_input_headers(request), "Connection");
	evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
	evhttp_send_reply_start(request, HTTP_OK, NULL);
	evbuffer_add_printf(text, "#EXTM3U\n");
	evhttp_send_reply_chunk_with_cb(request, text, ask_for_page, listing);
	evbuffer_free(text);
}
