// SPDX-License-Identifier: GPL-2.0
/* GET and HEAD of /media/NAME. */
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"
#include "daemon/range.h"
#include "daemon/viewer.h"

#define HTTP_PARTIAL_CONTENT 206
#define HTTP_RANGE_NOT_SATISFIABLE 416
#define HEADER_BYTES 128

static const char *content_type(const char *name)
{
	static const char *const types[][2] = {
		{ ".mp4", "video/mp4" },       { ".m4v", "video/mp4" },
		{ ".mov", "video/quicktime" }, { ".mkv", "video/x-matroska" },
		{ ".webm", "video/webm" },     { ".ts", "video/mp2t" },
		{ ".m2ts", "video/mp2t" },     { ".ps", "video/mpeg" },
		{ ".mpg", "video/mpeg" },      { ".avi", "video/x-msvideo" },
		{ ".flv", "video/x-flv" },     { ".mp3", "audio/mpeg" },
		{ ".m4a", "audio/mp4" },
	};
	const char *suffix = strrchr(name, '.') ?: "";

	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (!strcasecmp(suffix, types[i][0]))
			return types[i][1];
	return "application/octet-stream";
}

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

static bool start_body(struct server *server, struct evhttp_request *request,
		       const struct title_entry *entry, u64 first_byte, u64 end_byte)
{
	struct open_title *title;
	int found = library_get(server, entry, &title);

	if (found <= 0) {
		http_refuse(request, found ? HTTP_INTERNAL : HTTP_NOTFOUND, error_message());
		return false;
	}
	if (viewer_start(server, request, title, first_byte, end_byte)) {
		library_put(server, title);
		/* By then every start round that was tried has passed. */
		add_header(request, "Retry-After", "%" PRIu64,
			   div_round_up((u64)server->config->lookahead_rounds *
						server->store.array.geometry.round_ms,
					MS_PER_S));
		http_refuse(request, HTTP_SERVUNAVAIL, error_message());
		return false;
	}
	return true;
}

void media_serve(struct server *server, struct evhttp_request *request, const char *name)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	bool get = evhttp_request_get_command(request) == EVHTTP_REQ_GET;
	struct title_entry entry;
	int found = catalogue_find(server->store.db, name, &entry);
	enum range_kind range;
	u64 first, end;

	if (found <= 0) {
		http_refuse(request, found ? HTTP_INTERNAL : HTTP_NOTFOUND,
			    found ? error_message() : "there is no such title");
		return;
	}
	/* We send no validator, so no If-Range can match. */
	range = range_parse(get && !evhttp_find_header(headers, "If-Range") ?
				    evhttp_find_header(headers, "Range") :
				    NULL,
			    entry.bytes, &first, &end);
	if (range == RANGE_UNSATISFIABLE) {
		add_header(request, "Content-Range", "bytes */%" PRIu64, entry.bytes);
		http_refuse(request, HTTP_RANGE_NOT_SATISFIABLE, "the range is past the end");
		return;
	}
	if (get && !start_body(server, request, &entry, first, end))
		return;

	add_header(request, "Content-Type", "%s", content_type(name));
	add_header(request, "Content-Length", "%" PRIu64, end - first);
	add_header(request, "Accept-Ranges", "bytes");
	if (range == RANGE_PART)
		add_header(request, "Content-Range", "bytes %" PRIu64 "-%" PRIu64 "/%" PRIu64,
			   first, end - 1, entry.bytes);
	evhttp_send_reply_start(request, range == RANGE_PART ? HTTP_PARTIAL_CONTENT : HTTP_OK,
				NULL);
	if (!get)
		evhttp_send_reply_end(request);
}
