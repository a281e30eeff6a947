/* SPDX-License-Identifier: GPL-2.0 */
/* What the path and the query of a recording's URL ask for. Documentation/recording.md gives their forms. */
#ifndef HTTP_CLIP_URL_H
#define HTTP_CLIP_URL_H

#include "base/clip.h"

#define PLAYLIST_NAME "index.m3u8"
#define HEAD_MARK "-head"

struct clip_url {
	size_t name_length; /* of the recording, at the start of the path */
	struct clip_query query;
	u64 end_byte; /* of an entry, whose query is for its first part */
	bool is_steady; /* it means the same bytes each time, so ranges of it make sense */
};

/* @name follows /media/, and @query may be NULL. It fails if a time is wrong, and sets the name's length even then. */
int clip_url_parse(struct clip_url *url, const char *name, const char *query, s64 now_ms);

#endif
