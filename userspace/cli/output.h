/* SPDX-License-Identifier: GPL-2.0 */
/* Writing titles out as files under a directory. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "store/haul.h"

/* It appears under its path only when it is whole. */
struct output_file {
	char *path, *draft_path;
	int fd;
};

/* Where @name and @suffix go. A part that is too long for a file's name is shortened. Free it. */
char *output_path(const char *directory, const char *name, const char *suffix);
/* Takes @path over, and makes its directories. */
int output_begin(struct output_file *file, char *path);
int output_write(struct output_file *file, const void *data, size_t bytes);
/* Call it in any case. Unless there is an @err, it takes the place of any file of its path. */
int output_end(struct output_file *file, int err);

struct copying {
	const char *directory;
	u32 dropped_parts; /* of each name */
	const char *path; /* as a file_sink has it */

	u32 files, failed;
	u64 bytes;
};

/* Copies titles with their times, and tells of each that fails. It sorts @list. */
int output_titles(struct store *store, struct id_list *list, struct copying *copying);

#endif
