// SPDX-License-Identifier: GPL-2.0
/* What is read from a request, a line each: a range, a name, a query and a forwarded address. */
#include <event2/http.h>
#include <event2/keyvalq_struct.h>

#include "fuzz.h"
#include "http/access_line.h"
#include "http/conditions.h"
#include "http/identity.h"
#include "http/range.h"
#include "protocol/address.h"
#include "protocol/token.h"
#include "protocol/url.h"
#include "store/names.h"

#define SIZE (5 * GIB)
#define NOW 1000

static const struct secret secret = { "not much of a secret", 20 };

static void write_seed(FILE *out)
{
	char *url = token_url(&secret, "", "/a", NOW);

	fprintf(out, "bytes=1-20\nfilms/né #2.mkv\n%s\n10.0.0.1, ::ffff:10.0.0.2",
		strchr(url, '?') + 1);
	free(url);
}

static bool try_range(const char *header)
{
	u64 first, end;
	enum range_kind kind = range_parse(header, SIZE, &first, &end);

	assert(first < end && end <= SIZE);
	return kind == RANGE_PART;
}

/* A name comes back from its URL, which stays good for it alone. */
static bool try_name(const char *name)
{
	char *url, *query, *path;
	s64 expires;

	if (name_check(name))
		return false;
	url = token_title_url(&secret, "", name, NULL, NOW);
	query = strchr(url, '?');
	*query++ = '\0';
	path = evhttp_uridecode(url, false, NULL);
	assert(!strcmp(path + strlen(MEDIA_PREFIX), name) && !strstr(path, "/../"));
	assert(!token_check(&secret, path, query, NOW, &expires));
	assert(token_check(&secret, path + 1, query, NOW, &expires));
	free(path);
	free(url);

	url = token_title_url(&secret, "", name, name, NOW);
	path = evhttp_uridecode(url, false, NULL);
	query = token_check_scope(&secret, path, NOW);
	assert(query && token_scope_covers(query, url_media_name(token_plain_path(path)), NULL));
	assert(!token_scope_covers(query, "", NULL) && !token_check_scope(&secret, path, NOW + 1));
	free(query);
	free(path);
	free(url);
	return true;
}

/* It frees @text. */
static void assert_one_line(char *text)
{
	for (const char *at = text; at[1]; at++)
		assert(*at >= ' ');
	free(text);
}

/* Any text will do for its path, and for each of its headers. */
static void try_anywhere(char *text)
{
	const struct access_line line = { .method = "GET", .target = text, .agent = text };
	const struct identity_clues clues = { text, text, text, text, text, text };
	struct evkeyvalq headers = TAILQ_HEAD_INITIALIZER(headers);
	bool named;

	free(identity_of(&clues, &named));
	identity_buffered_ms(&clues);
	if (token_plain_path(text) != text)
		assert(!token_check_scope(&secret, text, NOW));
	evhttp_add_header(&headers, "If-Modified-Since", text);
	conditions_judge(&headers, &(struct validators){});
	evhttp_clear_headers(&headers);
	assert_one_line(access_line_combined(&line));
	assert_one_line(access_line_json(&line));
}

static bool try_query(char *query)
{
	s64 expires = 0;
	bool accepted = !token_check(&secret, "/a", query, NOW, &expires);

	if (query)
		try_anywhere(query);
	assert(!accepted || expires == NOW);
	return accepted;
}

static bool try_input(const char *data, size_t size)
{
	char *lines = strdup(data), *rest = lines;
	bool accepted = try_range(strsep(&rest, "\n"));
	struct in6_addr address;

	accepted &= try_name(strsep(&rest, "\n") ?: "");
	accepted &= try_query(strsep(&rest, "\n"));
	accepted &= address_parse_forwarded(rest ?: "", &address);
	free(lines);
	return accepted;
}
