/* SPDX-License-Identifier: GPL-2.0 */
/* Finding out how many bytes of a file playback needs in each round. */
#ifndef MEDIA_PROBE_H
#define MEDIA_PROBE_H

#include "model/descriptor.h"

/* Opens a regular file that is not empty. */
int media_open(const char *path, u64 *bytes);

/* With a @bytes_per_s that is not zero, the file may hold anything. */
int media_probe(int fd, u64 bytes, u64 bytes_per_s, u32 round_ms, struct sequence *sequence);
int media_probe_path(const char *path, u64 bytes_per_s, u32 round_ms, struct sequence *sequence);

#endif
