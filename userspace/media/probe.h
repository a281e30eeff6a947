/* SPDX-License-Identifier: GPL-2.0 */
/* Finding out how many bytes of a file playback needs in each round. */
#ifndef MEDIA_PROBE_H
#define MEDIA_PROBE_H

#include "model/descriptor.h"

struct media {
	const char *path;
	int fd;
	u64 bytes;

	/* Found by media_probe(). */
	struct sequence sequence;
	const char *type;
	u64 header_bytes;
};

/* Opens a regular file that is not empty. */
int media_open(struct media *media, const char *path);
void media_close(struct media *media);

/* With a @bytes_per_s that is not zero, the file may hold anything. */
int media_probe(struct media *media, u64 bytes_per_s, u32 round_ms);
int media_probe_path(const char *path, u64 bytes_per_s, u32 round_ms, struct sequence *sequence);

#endif
