// SPDX-License-Identifier: GPL-2.0
#include <event2/http.h>

#include "http/identity.h"
#include "protocol/url.h"

/* It is not set any more, but a browser may still have it, and a site in front may set it. */
#define COOKIE "exedra_player="
#define CMCD_SESSION_KEY "sid=\""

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
	return take("sid", item_value(list, CMCD_SESSION_KEY, ", \t"), "\"");
}

static char *cmcd_query_session(const char *query)
{
	const char *value = url_query_value(query, "CMCD=");
	char *escaped = format_string("%.*s", (int)strcspn(value, "&"), value);
	char *list = evhttp_uridecode(escaped, false, NULL);
	char *session = cmcd_session(list);

	free(list);
	free(escaped);
	return session;
}

/* A household may share one signed URL, so its token tells people apart but does not name one. */
char *identity_of(const struct identity_clues *clues, bool *named)
{
	const char *token = url_query_value(clues->query, "token=");
	char *name = take("session", url_query_value(clues->query, "session="), "&");

	name = name ?: cmcd_session(clues->cmcd_session);
	name = name ?: cmcd_query_session(clues->query);
	name = name ?: take("cookie", item_value(clues->cookie, COOKIE, "; \t"), "; \t");
	*named = name;
	return name  ?:
		       format_string("token %.*s agent %s", (int)strcspn(token, "&"), token,
				     clues->user_agent ?: "");
}
