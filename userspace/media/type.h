/* SPDX-License-Identifier: GPL-2.0 */
/* What HTTP calls a file's contents. */
#ifndef MEDIA_TYPE_H
#define MEDIA_TYPE_H

#include "base/base.h"

/* What a file seems to be, by its name and its first bytes. */
enum likeness { LIKE_MEDIA, LIKE_OTHER, LIKE_NOTHING };

/* @format is libavformat's name for the file at @fd. NULL if it has no type of its own. */
const char *media_type_of_format(const char *format, bool has_video, int fd);
/* libavformat reads these as video. */
bool media_format_is_picture(const char *format);
/* Without libavformat. It is never NULL. */
const char *media_type_of_file(const char *name, int fd, enum likeness *likeness);
/* The same by its name alone, for a file of a package, which may be encrypted. */
const char *media_type_of_name(const char *name);
bool media_has_suffix_of_media(const char *name);

#endif
