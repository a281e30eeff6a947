// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <xxhash.h>

#include "base/error.h"
#include "base/record.h"

/* The magic, a 32-bit version and the record's whole length in 32 bits. */
#define LENGTH_OFFSET (RECORD_MAGIC_BYTES + sizeof(u32))
#define HEADER_BYTES (LENGTH_OFFSET + sizeof(u32))
#define CHECKSUM_BYTES sizeof(u64)

void record_put(struct record_writer *writer, const void *data, size_t length)
{
	if (writer->length + length > writer->capacity || !writer->data) {
		writer->capacity = 2 * (writer->length + length);
		writer->data = resize(writer->data, writer->capacity, 1);
	}
	memcpy(writer->data + writer->length, data, length);
	writer->length += length;
}

void record_put_u32(struct record_writer *writer, u32 value)
{
	value = htole32(value);
	record_put(writer, &value, sizeof(value));
}

void record_put_u64(struct record_writer *writer, u64 value)
{
	value = htole64(value);
	record_put(writer, &value, sizeof(value));
}

void record_put_array(struct record_writer *writer, const u32 *values, size_t count)
{
	for (size_t i = 0; i < count; i++)
		record_put_u32(writer, values[i]);
}

void record_put_string(struct record_writer *writer, const char *text)
{
	record_put_u32(writer, strlen(text));
	record_put(writer, text, strlen(text));
}

void record_begin(struct record_writer *writer, const struct record_type *type)
{
	*writer = (struct record_writer){};
	record_put(writer, type->magic, RECORD_MAGIC_BYTES);
	record_put_u32(writer, type->version);
	record_put_u32(writer, 0);
}

void record_end(struct record_writer *writer)
{
	u32 length = htole32(writer->length + CHECKSUM_BYTES);

	memcpy(writer->data + LENGTH_OFFSET, &length, sizeof(length));
	record_put_u64(writer, XXH3_64bits(writer->data, writer->length));
}

void record_get(struct record_reader *reader, void *data, size_t length)
{
	if (length > reader->left) {
		reader->overrun = true;
		memset(data, 0, length);
		return;
	}
	memcpy(data, reader->data, length);
	reader->data += length;
	reader->left -= length;
}

u32 record_get_u32(struct record_reader *reader)
{
	u32 value;

	record_get(reader, &value, sizeof(value));
	return le32toh(value);
}

u64 record_get_u64(struct record_reader *reader)
{
	u64 value;

	record_get(reader, &value, sizeof(value));
	return le64toh(value);
}

/* A count that the record cannot hold allocates nothing, and gives NULL. */
u32 *record_get_array(struct record_reader *reader, size_t count)
{
	u32 *values;

	if (count > reader->left / sizeof(*values)) {
		reader->overrun = true;
		return NULL;
	}
	values = allocate(count, sizeof(*values));
	for (size_t i = 0; i < count; i++)
		values[i] = record_get_u32(reader);
	return values;
}

void record_get_string(struct record_reader *reader, char *text, size_t size)
{
	u32 length = record_get_u32(reader);

	if (length >= size) {
		reader->overrun = true;
		length = 0;
	}
	record_get(reader, text, length);
	text[length] = '\0';
	reader->overrun |= strlen(text) != length;
}

bool record_has_magic(const struct record_type *type, const void *data, size_t length)
{
	return length >= HEADER_BYTES && !memcmp(data, type->magic, RECORD_MAGIC_BYTES);
}

int record_open(struct record_reader *reader, const struct record_type *type, const void *data,
		size_t length)
{
	u32 version, stored;
	u64 checksum;

	if (!record_has_magic(type, data, length))
		return fail("there is no %s", type->name);
	*reader = (struct record_reader){ (const u8 *)data + RECORD_MAGIC_BYTES,
					  length - RECORD_MAGIC_BYTES, false };
	version = record_get_u32(reader);
	stored = record_get_u32(reader);
	if (stored < HEADER_BYTES + CHECKSUM_BYTES || stored > length)
		return fail("the %s is damaged: it is cut short", type->name);
	stored -= CHECKSUM_BYTES;
	memcpy(&checksum, (const u8 *)data + stored, sizeof(checksum));
	if (le64toh(checksum) != XXH3_64bits(data, stored))
		return fail("the %s is damaged: its checksum is wrong", type->name);
	if (version > type->version)
		return fail(
			"the %s has format version %u, and this Exedra reads up to %u: upgrade it",
			type->name, version, type->version);
	reader->left = stored - HEADER_BYTES;
	reader->version = version;
	return 0;
}
