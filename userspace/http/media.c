// SPDX-License-Identifier: GPL-2.0
/* GET and HEAD of /media/NAME. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/random.h>

#include "base/error.h"
#include "http/range.h"
#include "http/body.h"
#include "protocol/url.h"

#define HTTP_PARTIAL_CONTENT 206
#define HTTP_RANGE_NOT_SATISFIABLE 416
#define HTTP_PRECONDITION_FAILED 412
#define HEADER_BYTES 128
/* A range up to this long is a look at an index, not a viewing. */
#define MOST_PROBE_BYTES (2 * MIB)
#define COOKIE "exedra_player="

static void __printf(3, 4)
	add_header(struct evhttp_request *request, const char *name, const char *format, ...)
{
	char value[HEADER_BYTES];
	va_list args;

	va_start(args, format);
	vsnprintf(value, sizeof(value), format, args);
	va_end(args);
	evhttp_add_header(evhttp_request_get_output_headers(request), name, value);
}

/* A cookie tells a player's seeks from other viewers behind the same address. */
static u64 player_of(struct evhttp_request *request)
{
	const char *cookies =
		evhttp_find_header(evhttp_request_get_input_headers(request), "Cookie");
	const char *ours = strstr(cookies ?: "", COOKIE);
	u64 player = ours ? strtoull(ours + strlen(COOKIE), NULL, 16) : 0;

	if (player)
		return player;
	if (getrandom(&player, sizeof(player), GRND_INSECURE) < 0)
		player = monotonic_ns();
	add_header(request, "Set-Cookie", COOKIE "%" PRIx64 "; Path=" MEDIA_PREFIX "; HttpOnly",
		   player);
	return player;
}

static bool start_body(struct server *server, struct evhttp_request *request,
		       const struct title_entry *entry, struct stream_request range, bool partial)
{
	int found = titles_get(server, entry, &range.title);
	struct title_entry again;

	/* It may have been restriped this instant, which makes it a new title with the same bytes. */
	if (!found && catalogue_find(server->store.db, entry->name, &again) > 0 &&
	    again.digest == entry->digest)
		found = titles_get(server, &again, &range.title);
	if (found <= 0) {
		http_refuse(request, found ? HTTP_INTERNAL : HTTP_NOTFOUND, error_message());
		return false;
	}
	range.probe = partial && range.end_byte - range.first_byte <= MOST_PROBE_BYTES;
	if (viewer_start(server, request, &range, player_of(request), partial)) {
		int code = errno == EUSERS ? HTTP_TOO_MANY_REQUESTS : HTTP_SERVUNAVAIL;

		titles_put(server, range.title);
		/* By then every start round that was tried has passed. */
		add_header(request, "Retry-After", "%" PRIu64,
			   div_round_up((u64)server->config->lookahead_rounds *
						server->store.array.geometry.round_ms,
					MS_PER_S));
		http_refuse(request, code, error_message());
		return false;
	}
	return true;
}

/* A weak tag counts only where @weak allows. Our tags hold no comma or quote. */
static bool lists_tag(const char *header, const char *tag, bool weak)
{
	for (const char *at = header; (at = strstr(at, tag)); at++)
		if (weak || at == header || at[-1] != '/')
			return true;
	return !strcmp(header, "*");
}

/* Returns whether a condition has answered the request. */
static bool answer_conditions(struct evhttp_request *request, const char *tag)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	const char *match = evhttp_find_header(headers, "If-Match");
	const char *none_match = evhttp_find_header(headers, "If-None-Match");

	if (match && !lists_tag(match, tag, false)) {
		http_refuse(request, HTTP_PRECONDITION_FAILED, "the title has changed");
	} else if (none_match && lists_tag(none_match, tag, true)) {
		add_header(request, "ETag", "%s", tag);
		evhttp_send_reply(request, HTTP_NOTMODIFIED, NULL, NULL);
	} else {
		return false;
	}
	return true;
}

static void serve_title(struct server *server, struct evhttp_request *request,
			const struct title_entry *entry, const char *tag)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	bool get = evhttp_request_get_command(request) == EVHTTP_REQ_GET;
	bool current = !strcmp(evhttp_find_header(headers, "If-Range") ?: tag, tag);
	struct stream_request range = {};
	enum range_kind kind =
		range_parse(get && current ? evhttp_find_header(headers, "Range") : NULL,
			    entry->bytes, &range.first_byte, &range.end_byte);

	if (kind == RANGE_UNSATISFIABLE) {
		add_header(request, "Content-Range", "bytes */%" PRIu64, entry->bytes);
		http_refuse(request, HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
		return;
	}
	if (get && !start_body(server, request, entry, range, kind == RANGE_PART))
		return;

	add_header(request, "Content-Type", "%s", entry->type);
	add_header(request, "Content-Length", "%" PRIu64, range.end_byte - range.first_byte);
	add_header(request, "Accept-Ranges", "bytes");
	add_header(request, "ETag", "%s", tag);
	if (kind == RANGE_PART)
		add_header(request, "Content-Range", "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64,
			   range.first_byte, range.end_byte - 1, entry->bytes);
	evhttp_send_reply_start(request, kind == RANGE_PART ? HTTP_PARTIAL_CONTENT : HTTP_OK, NULL);
	if (!get)
		evhttp_send_reply_end(request);
}

void media_serve(struct server *server, struct evhttp_request *request, const char *name)
{
	struct title_entry entry;
	int found = catalogue_find(server->store.db, name, &entry);
	char tag[HEADER_BYTES];

	if (found <= 0) {
		http_refuse(request, found ? HTTP_INTERNAL : HTTP_NOTFOUND,
			    found ? error_message() : "there is no such title");
		return;
	}
	snprintf(tag, sizeof(tag), "\"%" PRIx64 "-%016" PRIx64 "\"", entry.bytes, entry.digest);
	if (!answer_conditions(request, tag))
		serve_title(server, request, &entry, tag);
}
