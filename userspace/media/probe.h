/* SPDX-License-Identifier: GPL-2.0 */
/* Finding out what a file is, and how many of its bytes playback needs in each round. */
#ifndef MEDIA_PROBE_H
#define MEDIA_PROBE_H

#include "media/file.h"

/*
 * Returns 1, with a message, if it can have no schedule. With a @bytes_per_s that is not zero it may
 * hold anything. With @if_likely, libavformat does not search a file whose name and start show no
 * sign of audio or video.
 */
int media_probe(struct media *media, u64 bytes_per_s, u32 round_ms, bool if_likely);
/* It fails unless there is a schedule. */
int media_probe_path(const char *path, u64 bytes_per_s, u32 round_ms, struct sequence *sequence);

#endif
