/* SPDX-License-Identifier: GPL-2.0 */
/* A file that is to be stored or timed. */
#ifndef MEDIA_FILE_H
#define MEDIA_FILE_H

#include <sys/stat.h>

#include "model/descriptor.h"

struct media {
	const char *path;
	int fd;
	u64 bytes;
	s64 modified_ns;

	/* Found by media_probe(). */
	bool playable; /* it has audio or video */
	struct sequence sequence; /* with no rounds if it has no schedule */
	const char *type;
	u64 header_bytes;
};

/* It must be a regular file. */
int media_open(struct media *media, const char *path);
const char *media_spool_directory(void);
/* Returns the descriptor of an empty file there, which has no name. */
int media_new_spool(void);
/* Fails, for the errno of a write to such a file. */
int media_cannot_spool(void);
/* Copies all that @fd gives to a temporary file, which has no name but @path here. */
int media_spool(struct media *media, int fd, const char *path);
void media_close(struct media *media);
/* What lies past its end is zeroes. A read that reaches the end fails if the file has changed. */
int media_read(const struct media *media, u8 *data, u64 offset, size_t bytes);

#endif
