/* SPDX-License-Identifier: GPL-2.0 */
/* A recording's playlist, as RFC 8216 gives it. */
#ifndef HTTP_M3U8_H
#define HTTP_M3U8_H

#include "base/clip.h"

#define HLS_TYPE "application/vnd.apple.mpegurl"

/* @clip has at least one entry. The text has no end to its last line, and the caller frees it. */
char *m3u8_text(const struct clip *clip, bool starts_at_first);

#endif
