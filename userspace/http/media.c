// SPDX-License-Identifier: GPL-2.0
/* GET and HEAD of /media/NAME. */
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "http/body.h"
#include "http/range.h"

#define HTTP_PARTIAL_CONTENT 206
#define HTTP_RANGE_NOT_SATISFIABLE 416
#define HTTP_PRECONDITION_FAILED 412
#define HEADER_BYTES 128
/* Seats come free as people leave, which nothing foretells. This keeps retries rare. */
#define RETRY_AFTER_S 10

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

static void refuse(struct evhttp_request *request, enum verdict verdict)
{
	static const int codes[] = { [VERDICT_UNAVAILABLE] = HTTP_SERVUNAVAIL,
				     [VERDICT_LIMITED] = HTTP_TOO_MANY_REQUESTS,
				     [VERDICT_ABSENT] = HTTP_NOTFOUND,
				     [VERDICT_FAULT] = HTTP_INTERNAL };

	if (verdict == VERDICT_UNAVAILABLE || verdict == VERDICT_LIMITED)
		add_header(request, "Retry-After", "%d", RETRY_AFTER_S);
	reply_refuse(request, codes[verdict], error_message());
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
		reply_refuse(request, HTTP_PRECONDITION_FAILED, "the title has changed");
	} else if (none_match && lists_tag(none_match, tag, true)) {
		add_header(request, "ETag", "%s", tag);
		evhttp_send_reply(request, HTTP_NOTMODIFIED, NULL, NULL);
	} else {
		return false;
	}
	return true;
}

static void serve_title(struct site *site, struct evhttp_request *request,
			const struct title_info *title, const char *tag)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	bool get = evhttp_request_get_command(request) == EVHTTP_REQ_GET && title->bytes;
	bool current = !strcmp(evhttp_find_header(headers, "If-Range") ?: tag, tag);
	enum verdict verdict = VERDICT_SERVED;
	struct request range = {};
	enum range_kind kind =
		range_parse(get && current ? evhttp_find_header(headers, "Range") : NULL,
			    title->bytes, &range.first_byte, &range.end_byte);

	if (kind == RANGE_UNSATISFIABLE) {
		add_header(request, "Content-Range", "bytes */%" PRIu64, title->bytes);
		reply_refuse(request, HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
		return;
	}
	if (get)
		verdict = body_start(site, request, title, range);
	if (verdict != VERDICT_SERVED) {
		refuse(request, verdict);
		return;
	}

	add_header(request, "Content-Type", "%s", title->type);
	/* A stored page or picture must not run scripts with the rights of the server's own page. */
	if (!title->media)
		add_header(request, "Content-Security-Policy", "sandbox");
	add_header(request, "Content-Length", "%" PRIu64, range.end_byte - range.first_byte);
	add_header(request, "Accept-Ranges", "bytes");
	add_header(request, "ETag", "%s", tag);
	if (kind == RANGE_PART)
		add_header(request, "Content-Range", "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64,
			   range.first_byte, range.end_byte - 1, title->bytes);
	evhttp_send_reply_start(request, kind == RANGE_PART ? HTTP_PARTIAL_CONTENT : HTTP_OK, NULL);
	if (!get)
		evhttp_send_reply_end(request);
}

static void on_found(void *context, const struct finding *finding)
{
	struct connection *connection = context;
	struct evhttp_request *request = connection_end_wait(connection);
	const struct title_info *title = finding->titles;
	char tag[HEADER_BYTES];

	if (finding->verdict != VERDICT_SERVED) {
		refuse(request, finding->verdict);
		return;
	}
	snprintf(tag, sizeof(tag), "\"%" PRIx64 "-%016" PRIx64 "\"", title->bytes, title->digest);
	if (!answer_conditions(request, tag))
		serve_title(connection->table->site, request, title, tag);
}

void media_serve(struct site *site, struct evhttp_request *request, const char *name)
{
	struct connection *connection = connection_of(&site->connections, request);
	struct purpose purpose = { evhttp_request_get_command(request) == EVHTTP_REQ_GET };
	u64 first_byte, end_byte;
	bool named;

	range_parse(evhttp_find_header(evhttp_request_get_input_headers(request), "Range"),
		    INT64_MAX, &first_byte, &end_byte);
	purpose.resumes = purpose.to_read && first_byte;
	if (purpose.to_read)
		purpose.viewer = body_viewer(site, request, &named);
	connection_wait(connection, request,
			engine_find(site->setup.engine, name, purpose, on_found, connection));
}
