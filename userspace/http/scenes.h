/* SPDX-License-Identifier: GPL-2.0 */
/* A recording's playlist, as RFC 8216 gives it. */
#ifndef HTTP_SCENES_H
#define HTTP_SCENES_H

#include "base/clip.h"

#define HLS_TYPE "application/vnd.apple.mpegurl"

/* @clip has at least one scene. The text has no end to its last line, and the caller frees it. */
char *scenes_playlist(const struct clip *clip, bool starts_at_first);

#endif
