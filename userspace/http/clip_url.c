// SPDX-License-Identifier: GPL-2.0
#include <event2/http.h>
#include <time.h>

#include "base/error.h"
#include "base/units.h"
#include "http/clip_url.h"
#include "protocol/url.h"

/* The year 5138. A larger number is probably milliseconds. */
#define MOST_SECONDS 100000000000ULL

/* Moves *@text past any point and its digits. */
static s64 take_fraction_ms(const char **text)
{
	s64 ms = 0, unit = MS_PER_S;

	if (**text != '.')
		return 0;
	for ((*text)++; **text >= '0' && **text <= '9'; (*text)++) {
		unit /= 10;
		ms += (**text - '0') * unit;
	}
	return ms;
}

static bool parse_date(const char *text, s64 *ms)
{
	struct tm parts = {}, zone = {};

	text = strptime(text, "%Y-%m-%dT%H:%M:%S", &parts);
	if (!text)
		return false;
	*ms = take_fraction_ms(&text);
	text = strptime(text, "%z", &zone);
	*ms += (timegm(&parts) - zone.tm_gmtoff) * (s64)MS_PER_S;
	return text && !*text;
}

static bool parse_time(const char *text, s64 now_ms, s64 *ms, bool *is_steady)
{
	bool is_ago = *text == '-';
	const char *rest = text + is_ago;
	u64 seconds;

	*is_steady &= !is_ago;
	if (is_ago && !parse_duration("", rest, &seconds))
		rest = "";
	else if (!take_number(&rest, &seconds) || seconds >= MOST_SECONDS)
		return false;
	*ms = (s64)(seconds * MS_PER_S) + take_fraction_ms(&rest);
	if (is_ago)
		*ms = now_ms - *ms;
	return !*rest || parse_date(text, ms);
}

static int take_time(const char *query, const char *prefix, s64 now_ms, s64 *ms, bool *is_steady)
{
	const char *value = url_query_value(query, prefix);
	char *raw = format_string("%.*s", (int)strcspn(value, "&"), value);
	char *text = evhttp_uridecode(raw, false, NULL);
	bool is_sound = !*raw || (text && parse_time(text, now_ms, ms, is_steady));

	free(text);
	free(raw);
	return is_sound ?
		       0 :
		       fail("%s takes a time such as 2027-01-02T09:30:00Z, seconds since 1970, or a time ago such as -90s or -2h",
			    prefix);
}

static bool is_suffix(const char *text)
{
	for (int container = CONTAINER_TS; container < CONTAINERS; container++)
		if (!strcmp(text, container_names(container).suffix))
			return true;
	return false;
}

/* Returns whether @file is one that a playlist names. */
static bool parse_file(struct clip_url *url, const char *file)
{
	const size_t head_length = strlen(HEAD_MARK);

	if (!take_number(&file, &url->query.byte))
		return false;
	if (!strncmp(file, HEAD_MARK, head_length) && is_suffix(file + head_length))
		url->query.kind = CLIP_HEAD;
	else if (*file++ == '-' && take_number(&file, &url->end_byte) && is_suffix(file) &&
		 url->end_byte > url->query.byte && url->end_byte < INT64_MAX)
		url->query.kind = CLIP_PART;
	return url->query.kind != CLIP_SPAN;
}

int clip_url_parse(struct clip_url *url, const char *name, const char *query, s64 now_ms)
{
	const char *slash = strrchr(name, '/'), *file = slash ? slash + 1 : NULL;
	struct clip_query *asked = &url->query;

	*url = (struct clip_url){ strlen(name),
				  { CLIP_SPAN, NO_TIME, NO_TIME },
				  .is_steady = true };
	if (file && !strcmp(file, PLAYLIST_NAME))
		asked->kind = CLIP_PLAYLIST;
	if (file && (!*file || asked->kind == CLIP_PLAYLIST || parse_file(url, file)))
		url->name_length = slash - name;
	if (asked->kind == CLIP_PART || asked->kind == CLIP_HEAD)
		return 0;
	if (take_time(query, "from=", now_ms, &asked->from_ms, &url->is_steady) ||
	    take_time(query, "to=", now_ms, &asked->to_ms, &url->is_steady))
		return -1;
	if (asked->to_ms != NO_TIME && asked->from_ms >= asked->to_ms)
		return fail("to= needs a from= that is before it");
	return 0;
}
