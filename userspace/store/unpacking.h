/* SPDX-License-Identifier: GPL-2.0 */
/* Handing a title's bytes on as files: the title itself, or those of a bundle. */
#ifndef STORE_UNPACKING_H
#define STORE_UNPACKING_H

#include "store/title.h"

/* Each file gets @begin, its bytes in order, and @end. After an error it gets only @end. */
struct file_sink {
	/* The entry is the title's, with the file's name, size, type and time. */
	int (*begin)(void *context, const struct title_entry *entry);
	int (*take)(void *context, const u8 *data, size_t bytes);
	/* An @err comes with a message. */
	void (*end)(void *context, const struct title_entry *entry, int err);
	void *context;
	const char *path; /* of a bundle, only the files at or under this are wanted; or NULL */
};

struct unpacking {
	const struct title *title;
	const struct file_sink *sink;
	u64 first_byte, end_byte; /* between which all that is wanted lies */
	u32 index; /* of the next file */
	struct title_entry file; /* that has begun, if @open */
	u64 file_first_byte;
	bool open;
	char *problem; /* with that file, or NULL */
};

/* Whether a bundle's file is one that @path wants, and if so, describes it. */
bool unpacking_describe(const struct title *title, u32 index, const char *path,
			struct title_entry *file);

void unpacking_init(struct unpacking *unpacking, const struct title *title,
		    const struct file_sink *sink);
/* The title's next bytes. With no @data they could not be read, and there is a message. */
void unpacking_take(struct unpacking *unpacking, const u8 *data, u64 first_byte, u64 bytes);
/* With a @problem, the files that are left fail. */
void unpacking_finish(struct unpacking *unpacking, const char *problem);

#endif
