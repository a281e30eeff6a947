// SPDX-License-Identifier: GPL-2.0
/* The playlists of RFC 8216. Tags that name no file and take no time are passed over. */
#include <math.h>

#include "base/error.h"
#include "base/units.h"
#include "media/manifest.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define SPACE " \t\r"

struct playlist {
	reference_fn *take;
	void *context;
	struct reference next; /* what the tags so far say of the next URI */
	bool expects_uri;
	u64 last_end_byte;
};

static bool starts_with(const char *text, const char *start)
{
	return !strncmp(text, start, strlen(start));
}

/* The value of one item of an attribute list, without its quotes, or NULL. The caller frees it. */
static char *attribute(const char *list, const char *name)
{
	while (*(list += strspn(list, "," SPACE))) {
		size_t name_length = strcspn(list, "=,");
		const char *value = list + name_length + (list[name_length] == '=');
		bool quoted = *value == '"';
		size_t length = strcspn(value + quoted, quoted ? "\"" : ",");

		if (name_length == strlen(name) && starts_with(list, name))
			return format_string("%.*s", (int)length, value + quoted);
		list = value + quoted + length;
		list += *list == '"';
	}
	return NULL;
}

/* With no offset, a range follows on from @after. */
static int parse_range(const char *text, u64 after, struct reference *reference)
{
	const char *rest = text;
	u64 bytes = 0;
	bool sound = take_number(&rest, &bytes) && bytes && bytes <= INT64_MAX &&
		     after <= INT64_MAX;

	reference->first_byte = after;
	if (sound && *rest == '@') {
		rest++;
		sound = take_number(&rest, &reference->first_byte) &&
			reference->first_byte <= INT64_MAX;
	}
	reference->end_byte = reference->first_byte + bytes;
	return sound && !*rest ? 0 : fail("'%.40s' is no byte range", text);
}

static int read_duration(struct playlist *playlist, const char *value)
{
	char *end;
	double us = strtod(value, &end) * US_PER_S;

	if (playlist->expects_uri)
		return fail("the entry before this one names no file");
	if (end == value || !strchr("," SPACE, *end) || !(us >= 0 && us <= MAX_DURATION_US))
		return fail("'%.40s' is no duration", value);
	playlist->next.duration_us = llround(us);
	playlist->expects_uri = true;
	return 0;
}

static int read_range(struct playlist *playlist, const char *value)
{
	return parse_range(value, playlist->last_end_byte, &playlist->next);
}

/* A packager may list a segment that it has no file for. */
static int read_gap(struct playlist *playlist, const char *value)
{
	playlist->next.presence = PRESENCE_DOUBTFUL;
	return 0;
}

static int read_variant(struct playlist *playlist, const char *list)
{
	if (playlist->expects_uri)
		return fail("the entry before this one names no file");
	playlist->next = (struct reference){ REFERENCE_PLAYLIST, .track = TRACK_MAIN };
	playlist->expects_uri = true;
	return 0;
}

/* A tag with no URI names nothing. */
static int take_attribute(struct playlist *playlist, const char *list, struct reference reference)
{
	char *uri = attribute(list, "URI");
	int err;

	reference.uri = uri;
	err = uri ? playlist->take(playlist->context, &reference) : 0;
	free(uri);
	return err;
}

static int read_alternative(struct playlist *playlist, const char *list)
{
	char *type = attribute(list, "TYPE");
	enum track track = !strcmp(type ?: "", "AUDIO") ? TRACK_AUDIO :
			   !strcmp(type ?: "", "VIDEO") ? TRACK_MAIN :
							  TRACK_INDEX;

	free(type);
	return take_attribute(playlist, list,
			      (struct reference){ REFERENCE_PLAYLIST, .track = track });
}

static int read_previews(struct playlist *playlist, const char *list)
{
	return take_attribute(playlist, list,
			      (struct reference){ REFERENCE_PLAYLIST, .track = TRACK_INDEX });
}

static int read_map(struct playlist *playlist, const char *list)
{
	struct reference reference = { REFERENCE_OTHER };
	char *range = attribute(list, "BYTERANGE");
	int err = range ? parse_range(range, 0, &reference) : 0;

	free(range);
	return err ?: take_attribute(playlist, list, reference);
}

static int read_key(struct playlist *playlist, const char *list)
{
	return take_attribute(playlist, list, (struct reference){ REFERENCE_KEY });
}

static int read_extra(struct playlist *playlist, const char *list)
{
	return take_attribute(playlist, list, (struct reference){ REFERENCE_OTHER });
}

static int read_uri(struct playlist *playlist, const char *uri)
{
	struct reference reference = playlist->next;

	if (!playlist->expects_uri)
		return fail("'%.100s' has no #EXTINF or #EXT-X-STREAM-INF before it", uri);
	playlist->next = (struct reference){};
	playlist->expects_uri = false;
	playlist->last_end_byte = reference.end_byte;
	reference.uri = uri;
	return playlist->take(playlist->context, &reference);
}

static int read_line(struct playlist *playlist, char *line)
{
	static const struct {
		const char *start;
		int (*read)(struct playlist *playlist, const char *value);
	} tags[] = {
		{ "#EXTINF:", read_duration },
		{ "#EXT-X-BYTERANGE:", read_range },
		{ "#EXT-X-GAP", read_gap },
		{ "#EXT-X-STREAM-INF:", read_variant },
		{ "#EXT-X-MEDIA:", read_alternative },
		{ "#EXT-X-I-FRAME-STREAM-INF:", read_previews },
		{ "#EXT-X-IMAGE-STREAM-INF:", read_previews },
		{ "#EXT-X-MAP:", read_map },
		{ "#EXT-X-KEY:", read_key },
		{ "#EXT-X-SESSION-KEY:", read_key },
		{ "#EXT-X-SESSION-DATA:", read_extra },
	};
	size_t length;

	line += strspn(line, SPACE);
	for (length = strlen(line); length && strchr(SPACE, line[length - 1]);)
		line[--length] = '\0';
	for (size_t i = 0; i < ARRAY_SIZE(tags) && *line == '#'; i++)
		if (starts_with(line, tags[i].start))
			return tags[i].read(playlist, line + strlen(tags[i].start));
	return *line && *line != '#' ? read_uri(playlist, line) : 0;
}

/* A list of songs or channels has the same first line and the same suffix, but none of these tags. */
static bool is_hls(const char *text)
{
	return starts_with(text + strspn(text, SPACE "\n"), "#EXTM3U") &&
	       (strstr(text, "#EXT-X-TARGETDURATION") || strstr(text, "#EXT-X-STREAM-INF") ||
		strstr(text, "#EXT-X-MEDIA"));
}

/* It goes on after a faulty line, so that the caller hears of every file. The first fault is told. */
int hls_read(const char *text, size_t length, reference_fn *take, void *context)
{
	char *copy = memcpy(allocate(length + 1, 1), text, length), *problem = NULL;
	char *rest = copy + (starts_with(copy, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0);
	struct playlist playlist = { take, context };
	int result = is_hls(rest);

	if (result && strlen(copy) < length)
		problem = format_string("it holds a NUL, so it is damaged");
	for (u32 number = 1; result && rest; number++)
		if (read_line(&playlist, strsep(&rest, "\n")) && !problem)
			problem = format_string("line %u: %s", number, error_message());
	if (problem)
		result = fail("%s", problem);
	else if (playlist.expects_uri)
		result = fail("its last entry names no file");
	free(problem);
	free(copy);
	return result;
}
