// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <unistd.h>

#include "base/request.h"
#include "media/type.h"

#define HEAD_BYTES 64
#define TEXT_HEAD_BYTES 1024
#define MOST_SUFFIX_BYTES 16
#define SYSTEM_TYPES "/etc/mime.types"
#define MOST_SYSTEM_SUFFIXES 8192
#define SPACE " \t\r\n"
#define MP4_FORMAT "mov,mp4,m4a,3gp,3g2,mj2"
#define MATROSKA_FORMAT "matroska,webm"

/* One demuxer reads several types, which a mark near the start tells apart. */
static const struct {
	const char *format, *mark, *suffixes, *video, *audio;
} types[] = {
	{ MP4_FORMAT, "ftypqt  ", ".mov.", "video/quicktime", "video/quicktime" },
	{ MP4_FORMAT, "", ".mp4.m4v.", "video/mp4", "audio/mp4" },
	{ MATROSKA_FORMAT, "webm", ".webm.", "video/webm", "audio/webm" },
	{ MATROSKA_FORMAT, "", ".mkv.", "video/x-matroska", "audio/x-matroska" },
	{ "mpegts", "", ".ts.m2ts.mts.", "video/mp2t", "video/mp2t" },
	{ "mpeg", "", ".mpg.mpeg.vob.", "video/mpeg", "video/mpeg" },
	{ "mpegvideo", "", ".m2v.", "video/mpeg", "video/mpeg" },
	{ "avi", "", ".avi.", "video/x-msvideo", "video/x-msvideo" },
	{ "flv", "", ".flv.", "video/x-flv", "video/x-flv" },
	{ "asf", "", ".wmv.", "video/x-ms-wmv", "audio/x-ms-wma" },
	{ "ogg", "", ".ogv.", "video/ogg", "audio/ogg" },
	{ "h264", "", ".h264.", "video/h264", "video/h264" },
	{ "hevc", "", ".h265.", "video/h265", "video/h265" },
	{ "mp3", "", ".mp3.", "audio/mpeg", "audio/mpeg" },
	{ "aac", "", ".aac.", "audio/aac", "audio/aac" },
	{ "flac", "", ".flac.", "audio/flac", "audio/flac" },
	{ "wav", "", ".wav.", "audio/wav", "audio/wav" },
	{ "aiff", "", ".aif.aiff.", "audio/aiff", "audio/aiff" },
	{ "ac3", "", ".ac3.", "audio/ac3", "audio/ac3" },
	{ "eac3", "", ".eac3.ec3.", "audio/eac3", "audio/eac3" },
	{ "truehd", "", ".thd.", "audio/vnd.dolby.mlp", "audio/vnd.dolby.mlp" },
	{ "dts", "", ".dts.", "audio/vnd.dts", "audio/vnd.dts" },
	{ "wv", "", ".wv.", "audio/x-wavpack", "audio/x-wavpack" },
	{ "ape", "", ".ape.", "audio/x-ape", "audio/x-ape" },
	{ "tta", "", ".tta.", "audio/x-tta", "audio/x-tta" },
	{ "caf", "", ".caf.", "audio/x-caf", "audio/x-caf" },
	{ "w64", "", ".w64.", "audio/x-w64", "audio/x-w64" },
	{ "dsf", "", ".dsf.", "audio/x-dsf", "audio/x-dsf" },
	{ "", "", ".m4a.m4b.", "audio/mp4", "audio/mp4" },
	{ "", "", ".mka.", "audio/x-matroska", "audio/x-matroska" },
	{ "", "", ".ogg.oga.opus.", "audio/ogg", "audio/ogg" },
	{ "", "", ".wma.", "audio/x-ms-wma", "audio/x-ms-wma" },
};

/* What a library has beside its media. A mark at the start of a file goes before its suffix. */
static const struct {
	const char *mark, *suffixes, *type;
} other_types[] = {
	{ "\xff\xd8\xff", ".jpg.jpeg.tbn.", "image/jpeg" },
	{ "\x89PNG\r\n", ".png.", "image/png" },
	{ "GIF89a", ".gif.", "image/gif" },
	{ "%PDF-", ".pdf.", "application/pdf" },
	{ "WEBVTT", ".vtt.", "text/vtt" },
	{ NULL, ".webp.", "image/webp" },
	{ NULL, ".avif.", "image/avif" },
	{ NULL, ".heic.", "image/heic" },
	{ NULL, ".svg.", "image/svg+xml" },
	{ NULL, ".srt.", "application/x-subrip" },
	{ NULL, ".ass.ssa.", "text/x-ssa" },
	{ NULL, ".ttml.dfxp.", "application/ttml+xml" },
	{ NULL, ".nfo.txt.lrc.cue.log.idx.strm.", PLAIN_TEXT_TYPE },
	{ NULL, ".xml.", "application/xml" },
	{ NULL, ".json.", "application/json" },
	{ NULL, ".html.htm.", "text/html" },
	{ NULL, ".m3u.", "audio/x-mpegurl" },
	{ NULL, ".m3u8.", "application/vnd.apple.mpegurl" },
	{ NULL, ".mpd.", "application/dash+xml" },
	{ NULL, ".zip.", "application/zip" },
	{ NULL, ".cbz.", "application/vnd.comicbook+zip" },
	{ "Rar!\x1a", ".rar.", "application/vnd.rar" },
	{ NULL, ".tar.", "application/x-tar" },
	{ NULL, ".iso.", "application/x-iso9660-image" },
	{ NULL, ".sup.ifo.bup.", UNKNOWN_TYPE },
};

const char *media_type_of_format(const char *format, bool has_video, int fd)
{
	char head[HEAD_BYTES];
	ssize_t length = pread(fd, head, sizeof(head), 0);

	for (size_t i = 0; i < ARRAY_SIZE(types) && length > 0; i++)
		if (!strcmp(format, types[i].format) &&
		    memmem(head, length, types[i].mark, strlen(types[i].mark)))
			return has_video ? types[i].video : types[i].audio;
	return NULL;
}

bool media_format_is_picture(const char *format)
{
	static const char *const names[] = { "image2", "gif", "apng", "ico", "tty", "bin", "xbin" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(format, names[i]))
			return true;
	return strstr(format, "_pipe");
}

/* In lower case and with no dot. It is empty if there is none. */
struct suffix {
	char text[MOST_SUFFIX_BYTES + 1];
};

static struct suffix suffix_of(const char *name)
{
	const char *dot = strrchr(basename(name), '.');
	struct suffix suffix = {};

	for (size_t i = 0; dot && strlen(dot + 1) <= MOST_SUFFIX_BYTES && dot[i + 1]; i++)
		suffix.text[i] = (char)tolower((u8)dot[i + 1]);
	return suffix;
}

static bool is_among(const struct suffix *suffix, const char *suffixes)
{
	char dotted[sizeof(suffix->text) + 2];

	snprintf(dotted, sizeof(dotted), ".%s.", suffix->text);
	return strstr(suffixes, dotted);
}

static const char *media_type_of_suffix(const struct suffix *suffix)
{
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (is_among(suffix, types[i].suffixes))
			return types[i].video;
	return NULL;
}

bool media_has_suffix_of_media(const char *name)
{
	const struct suffix suffix = suffix_of(name);

	return media_type_of_suffix(&suffix);
}

/* Each line is a type and its suffixes. The table points into the text, and both last for good. */
static struct hsearch_data system_types;
static bool has_system_types;

static void load_system_types(void)
{
	static char *text;
	FILE *file = hcreate_r(MOST_SYSTEM_SUFFIXES, &system_types) ? fopen(SYSTEM_TYPES, "re") :
								      NULL;
	size_t size = 0;
	char *lines;

	if (!file)
		return;
	has_system_types = true;
	lines = getdelim(&text, &size, '\0', file) > 0 ? text : NULL;
	fclose(file);
	for (char *line; (line = strsep(&lines, "\n"));) {
		char *rest, *type = strtok_r(line, SPACE, &rest), *suffix;
		ENTRY *entered;

		while (type && *type != '#' && strlen(type) <= MAX_TYPE_BYTES &&
		       (suffix = strtok_r(NULL, SPACE, &rest)))
			hsearch_r((ENTRY){ suffix, type }, ENTER, &entered, &system_types);
	}
}

static const char *system_type_of_suffix(struct suffix *suffix)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	ENTRY *found;

	pthread_once(&once, load_system_types);
	return has_system_types && hsearch_r((ENTRY){ suffix->text }, FIND, &found, &system_types) ?
		       found->data :
		       NULL;
}

static bool starts_with(const u8 *head, size_t length, const char *mark)
{
	return mark && length >= strlen(mark) && !memcmp(head, mark, strlen(mark));
}

static const char *other_type_of(const struct suffix *suffix, const u8 *head, size_t length)
{
	for (size_t i = 0; i < ARRAY_SIZE(other_types); i++)
		if (starts_with(head, length, other_types[i].mark))
			return other_types[i].type;
	for (size_t i = 0; i < ARRAY_SIZE(other_types); i++)
		if (is_among(suffix, other_types[i].suffixes))
			return other_types[i].type;
	return NULL;
}

static bool is_text(const u8 *head, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if (iscntrl(head[i]) && !isspace(head[i]))
			return false;
	return length;
}

const char *media_type_of_file(const char *name, int fd, enum likeness *likeness)
{
	u8 head[TEXT_HEAD_BYTES];
	ssize_t got = pread(fd, head, sizeof(head), 0);
	size_t length = MAX(got, 0);
	bool text = is_text(head, length);
	struct suffix suffix = suffix_of(name);
	const char *type = media_type_of_suffix(&suffix);

	*likeness = LIKE_MEDIA;
	if (type && !text)
		return type;
	if (type) {
		*likeness = LIKE_OTHER;
		return PLAIN_TEXT_TYPE;
	}
	type = other_type_of(&suffix, head, length);
	/* A tag with a picture in it can hide the first sound for megabytes. */
	if (!starts_with(head, length, "ID3"))
		*likeness = type || text ? LIKE_OTHER : LIKE_NOTHING;
	type = type ?: system_type_of_suffix(&suffix);
	return type ?: text ? PLAIN_TEXT_TYPE : UNKNOWN_TYPE;
}

const char *media_type_of_name(const char *name)
{
	struct suffix suffix = suffix_of(name);

	if (is_among(&suffix, ".m4s.cmfv.cmfa."))
		return "video/mp4";
	if (is_among(&suffix, ".key."))
		return UNKNOWN_TYPE;
	return media_type_of_suffix(&suffix)			 ?:
		       other_type_of(&suffix, (const u8 *)"", 0) ?:
		       system_type_of_suffix(&suffix)		 ?:
								   UNKNOWN_TYPE;
}
