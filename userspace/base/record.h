/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The envelope of all that is stored: a magic, a version, a length and a
 * checksum, around little-endian fields.
 */
#ifndef BASE_RECORD_H
#define BASE_RECORD_H

#include "base/base.h"

#define RECORD_MAGIC_BYTES 8

struct record_type {
	const char *name;
	char magic[RECORD_MAGIC_BYTES + 1];
	u32 version;
};

struct record_writer {
	u8 *data; /* the caller frees it */
	size_t length, capacity;
};

/* Reading past the end gives zeroes and sets @overrun. */
struct record_reader {
	const u8 *data;
	size_t left;
	bool overrun;
	u32 version;
};

void record_begin(struct record_writer *writer, const struct record_type *type);
void record_put(struct record_writer *writer, const void *data, size_t length);
void record_put_u32(struct record_writer *writer, u32 value);
void record_put_u64(struct record_writer *writer, u64 value);
void record_put_array(struct record_writer *writer, const u32 *values, size_t count);
void record_put_string(struct record_writer *writer, const char *text);
void record_end(struct record_writer *writer);

bool record_has_magic(const struct record_type *type, const void *data, size_t length);
int record_open(struct record_reader *reader, const struct record_type *type, const void *data,
		size_t length);
void record_get(struct record_reader *reader, void *data, size_t length);
u32 record_get_u32(struct record_reader *reader);
u64 record_get_u64(struct record_reader *reader);
u32 *record_get_array(struct record_reader *reader, size_t count);
void record_get_string(struct record_reader *reader, char *text, size_t size);

#endif
