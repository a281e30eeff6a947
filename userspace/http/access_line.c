// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <jansson.h>
#include <stdio.h>

#include "http/access_line.h"
#include "http/reply.h"
#include "protocol/token.h"
#include "protocol/url.h"

#define IPV4_OFFSET 12

struct short_text {
	char text[INET6_ADDRSTRLEN];
};

static struct short_text client_text(const struct access_line *line)
{
	bool mapped = IN6_IS_ADDR_V4MAPPED(&line->client);
	struct short_text result;

	inet_ntop(mapped ? AF_INET : AF_INET6, line->client.s6_addr + (mapped ? IPV4_OFFSET : 0),
		  result.text, sizeof(result.text));
	return result;
}

/* NULL for a request that is no part of a viewing, and was not refused. */
static const char *outcome_text(const struct access_line *line)
{
	if (line->status == HTTP_SERVUNAVAIL)
		return "refused";
	if (line->status == HTTP_TOO_MANY_REQUESTS)
		return "limited";
	if (line->experience.failed)
		return "failed";
	if (line->experience.stalled)
		return "stalled";
	return line->experience.viewing ? "played" : NULL;
}

/* All but printable ASCII is written as \xHH, as nginx does. */
static char *escaped(const char *text)
{
	char *copy = format_string("%s", text), *result = allocate(4 * strlen(text) + 1, 1),
	     *end = result;

	token_blot_out(copy);
	for (const u8 *at = (u8 *)copy; *at; at++) {
		if (*at >= ' ' && *at <= '~' && !strchr("\"\\", *at))
			*end++ = (char)*at;
		else
			end += snprintf(end, sizeof("\\x00"), "\\x%02X", *at);
	}
	free(copy);
	return result;
}

/* The format has no field to spare but the user's, so the session and its outcome go there. */
char *access_line_combined(const struct access_line *line)
{
	char *target = escaped(line->target), *referer = escaped(line->referer ?: "-");
	char *agent = escaped(line->agent ?: "-"), *result;
	const char *outcome = outcome_text(line) ?: "-";
	char *user = line->experience.session && *outcome != '-' ?
			     format_string("%s.%" PRIu64, outcome, line->experience.session) :
			     format_string("%s", outcome);
	struct short_text time;
	struct tm parts;

	strftime(time.text, sizeof(time.text), "%d/%b/%Y:%H:%M:%S +0000",
		 gmtime_r(&line->time, &parts));
	result = format_string("%s - %s [%s] \"%s %s HTTP/1.%d\" %d %" PRIu64 " \"%s\" \"%s\"\n",
			       client_text(line).text, user, time.text, line->method, target,
			       line->minor_version, line->status, line->bytes, referer, agent);
	free(user);
	free(agent);
	free(referer);
	free(target);
	return result;
}

static json_t *escaped_json(const char *text)
{
	char *safe = text ? escaped(text) : NULL;
	json_t *value = json_string(safe);

	free(safe);
	return value;
}

/* The name as a person would write it. NULL if the path has none, or one that is not UTF-8. */
static json_t *name_json(const char *target)
{
	char *encoded = format_string("%.*s", (int)strcspn(target, "?"), target);
	char *path = evhttp_uridecode(encoded, false, NULL);
	json_t *name = json_string(path ? url_media_name(token_plain_path(path)) : NULL);

	free(path);
	free(encoded);
	return name;
}

char *access_line_json(const struct access_line *line)
{
	struct short_text time;
	struct tm parts;
	json_t *object;
	char *text, *result;

	strftime(time.text, sizeof(time.text), "%FT%TZ", gmtime_r(&line->time, &parts));
	object =
		json_pack("{s:s, s:s, s:s, s:o, s:o?, s:o?, s:i, s:I, s:I, s:o?, s:s?, s:o?, s:o?}",
			  "time", time.text, "client", client_text(line).text, "method",
			  line->method, "target", escaped_json(line->target), "name",
			  name_json(line->target), "range", escaped_json(line->range), "status",
			  line->status, "bytes", (json_int_t)line->bytes, "duration_ms",
			  (json_int_t)((line->ended_ns - line->began_ns) / NS_PER_MS), "session",
			  line->experience.session ?
				  json_integer((json_int_t)line->experience.session) :
				  NULL,
			  "outcome", outcome_text(line), "referer", escaped_json(line->referer),
			  "user_agent", escaped_json(line->agent));
	text = json_dumps(object, JSON_COMPACT | JSON_ENSURE_ASCII);
	result = format_string("%s\n", text ?: "{}");
	free(text);
	json_decref(object);
	return result;
}

void access_line_free(struct access_line *line)
{
	if (!line)
		return;
	free(line->target);
	free(line->range);
	free(line->referer);
	free(line->agent);
	free(line);
}
