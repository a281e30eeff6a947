/* SPDX-License-Identifier: GPL-2.0 */
/* A target defines these two. selftests/fuzz/run says how they are used. */
#ifndef SELFTESTS_FUZZ_H
#define SELFTESTS_FUZZ_H

#include <assert.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "base/record.h"

/* Writes an input that is accepted. */
static void write_seed(FILE *out);
/* Returns whether the input was accepted. It has a NUL after its end. */
static bool try_input(const char *data, size_t size);

static inline int file_with(const void *data, size_t size)
{
	static int fd = -1;

	if (fd < 0)
		fd = memfd_create("input", 0);
	assert(!ftruncate(fd, 0) && pwrite(fd, data, size, 0) == (ssize_t)size);
	return fd;
}

static inline const char *path_with(const void *data, size_t size)
{
	static char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", file_with(data, size));
	return path;
}

/* An input is a record's fields alone. Chance would never find their checksum. */
static inline void write_fields(FILE *out, struct record_writer *record)
{
	size_t header = RECORD_MAGIC_BYTES + 2 * sizeof(u32);

	fwrite(record->data + header, 1, record->length - header - sizeof(u64), out);
	free(record->data);
}

static inline struct record_writer seal(const char *magic, u32 version, const void *fields,
					size_t size)
{
	struct record_type type = { .version = version };
	struct record_writer record;

	memcpy(type.magic, magic, RECORD_MAGIC_BYTES);
	record_begin(&record, &type);
	record_put(&record, fields, size);
	record_end(&record);
	return record;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	char *seed;
	size_t size;
	FILE *out;

	if (*argc != 2 || strcmp((*argv)[1], "--seed"))
		return 0;
	out = open_memstream(&seed, &size);
	write_seed(out);
	fclose(out);
	if (!try_input(seed, size)) {
		notice("the seed is refused: %s", error_message());
		exit(EXIT_FAILURE);
	}
	fwrite(seed, 1, size, stdout);
	free(seed);
	exit(EXIT_SUCCESS);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	char *text = allocate(size + 1, 1);

	memcpy(text, data, size);
	try_input(text, size);
	free(text);
	return 0;
}

#endif
