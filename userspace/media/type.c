// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "media/type.h"

#define HEAD_BYTES 64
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
	{ "mpeg", "", ".ps.mpg.mpeg.vob.", "video/mpeg", "video/mpeg" },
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
	{ "", "", ".m4a.", "audio/mp4", "audio/mp4" },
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

const char *media_type_of_name(const char *name)
{
	char *suffix = format_string("%s.", strrchr(name, '.') ?: "none");
	const char *type = "application/octet-stream";

	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (strcasestr(types[i].suffixes, suffix))
			type = types[i].video;
	free(suffix);
	return type;
}
