/* SPDX-License-Identifier: GPL-2.0 */
/* What HTTP calls a file's contents. */
#ifndef MEDIA_TYPE_H
#define MEDIA_TYPE_H

#include "base/base.h"

/* @format is libavformat's name for the file at @fd. NULL if it has no type of its own. */
const char *media_type_of_format(const char *format, bool has_video, int fd);
const char *media_type_of_name(const char *name);

#endif
