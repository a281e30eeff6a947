// SPDX-License-Identifier: GPL-2.0
/* The library as M3U. */
#include <event2/buffer.h>

#include "base/error.h"
#include "daemon/server.h"

#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:[]"

/* Some players cannot follow a relative URL, so it is one only if the request names no sound host. */
static char *base_of(struct evhttp_request *request)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	const char *host = evhttp_find_header(headers, "Host") ?: "";
	bool secure = !strcasecmp(evhttp_find_header(headers, "X-Forwarded-Proto") ?: "", "https");

	if (!*host || host[strspn(host, HOST_CHARACTERS)])
		return format_string("%s", "");
	return format_string("http%s://%s", secure ? "s" : "", host);
}

void playlist_serve(struct server *server, struct evhttp_request *request)
{
	struct title_entry *entries;
	int count = catalogue_list(server->store.db, false, &entries);
	struct evbuffer *text = count < 0 ? NULL : evbuffer_new();
	char *base = base_of(request);

	if (text)
		evbuffer_add_printf(text, "#EXTM3U");
	for (int i = 0; i < count && text; i++) {
		char *url = name_url(base, entries[i].name);

		evbuffer_add_printf(text, "\n#EXTINF:%llu,%s\n%s",
				    (u64)entries[i].rounds * server->store.array.geometry.round_ms /
					    MS_PER_S,
				    entries[i].name, url);
		free(url);
	}
	if (text && !evbuffer_add(text, "", 1))
		http_reply(request, HTTP_OK, "audio/x-mpegurl; charset=utf-8",
			   (const char *)evbuffer_pullup(text, -1));
	else
		http_refuse(request, HTTP_INTERNAL, error_message());
	if (text)
		evbuffer_free(text);
	free(entries);
	free(base);
}
