// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <event2/http.h>

#include "http/identity.h"
#include "protocol/token.h"
#include "protocol/url.h"

/* It is not set any more, but a browser may still have it, and a site in front may set it. */
#define COOKIE "exedra_player="
#define CMCD_SESSION_KEY "sid=\""
#define CMCD_BUFFER_KEY "bl="
#define CMCD_SEPARATORS ", \t"

/* Up to the first of @ends, or NULL if that leaves nothing. */
static char *take(const char *kind, const char *value, const char *ends)
{
	int length = value ? (int)strcspn(value, ends) : 0;

	return length ? format_string("%s %.*s", kind, length, value) : NULL;
}

/* What follows @key where that starts an item of a list. */
static const char *item_value(const char *list, const char *key, const char *separators)
{
	for (const char *at = list; at && (at = strstr(at, key)); at++)
		if (at == list || strchr(separators, at[-1]))
			return at + strlen(key);
	return NULL;
}

static char *cmcd_session(const char *list)
{
	return take("sid", item_value(list, CMCD_SESSION_KEY, CMCD_SEPARATORS), "\"");
}

/* The caller frees it. */
static char *cmcd_of_query(const char *query)
{
	const char *value = url_query_value(query, "CMCD=");
	char *escaped = format_string("%.*s", (int)strcspn(value, "&"), value);
	char *list = evhttp_uridecode(escaped, false, NULL);

	free(escaped);
	return list;
}

/* A household may share one signed URL, so its token tells people apart but does not name one. */
char *identity_of(const struct identity_clues *clues, bool *named)
{
	const char *token = url_query_value(clues->query, "token="), *path = clues->path ?: "";
	char *name = take("session", url_query_value(clues->query, "session="), "&");
	char *cmcd = cmcd_of_query(clues->query);

	name = name ?: cmcd_session(clues->cmcd_session);
	name = name ?: cmcd_session(cmcd);
	name = name ?: take("cookie", item_value(clues->cookie, COOKIE, "; \t"), "; \t");
	free(cmcd);
	*named = name;
	return name  ?:
		       format_string("token %.*s%.*s agent %s",
				     (int)(token_plain_path(path) - path), path,
				     (int)strcspn(token, "&"), token, clues->user_agent ?: "");
}

u32 identity_buffered_ms(const struct identity_clues *clues)
{
	char *cmcd = cmcd_of_query(clues->query);
	const char *value = item_value(clues->cmcd_request, CMCD_BUFFER_KEY, CMCD_SEPARATORS) ?:
				    item_value(cmcd, CMCD_BUFFER_KEY, CMCD_SEPARATORS);
	u64 ms = value && isdigit((u8)*value) ? MAX(strtoull(value, NULL, 10), 1) : 0;

	free(cmcd);
	return MIN(ms, UINT32_MAX);
}
