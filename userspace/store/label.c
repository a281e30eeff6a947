// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/label.h"

#define LABEL_BYTES (8 * KIB)
#define MAX_ROUND_MS 60000

static const struct record_type label_type = { "disk label", "EXEDRALB", 1 };
static const u64 label_offsets[] = { 0, 512 * KIB };

void label_encode(const struct label *label, struct record_writer *writer)
{
	const struct array_settings *array = &label->array;

	record_begin(writer, &label_type);
	record_put(writer, array->uuid, sizeof(uuid_t));
	record_put_u32(writer, array->geometry.round_ms);
	record_put_u32(writer, array->geometry.stride_blocks);
	record_put_u32(writer, array->geometry.nr_disks);
	record_put_u32(writer, array->slots);
	record_put_string(writer, striping_text(array->striping).text);
	record_put(writer, label->uuid, sizeof(uuid_t));
	record_put_u32(writer, label->index);
	record_put_u32(writer, label->first_stride);
	record_put_u32(writer, label->end_stride);
	profile_encode(&label->profile, writer);
	record_end(writer);
}

static bool is_sound(const struct label *label)
{
	const struct array_settings *array = &label->array;
	const struct geometry *geometry = &array->geometry;

	return geometry->round_ms && geometry->round_ms <= MAX_ROUND_MS &&
	       geometry->stride_blocks && stride_bytes(array) <= MAX_STRIDE_BYTES &&
	       geometry->nr_disks <= MAX_DISKS && label->index < geometry->nr_disks &&
	       array->slots <= MAX_SLOTS &&
	       label->first_stride * stride_bytes(array) >=
		       DIRECTORY_OFFSET + array->slots * SLOT_BYTES &&
	       label->first_stride < label->end_stride && label->end_stride <= INT32_MAX;
}

int label_decode(struct label *label, const void *data, size_t length)
{
	struct array_settings *array = &label->array;
	struct striping_text striping;
	struct record_reader reader;

	*label = (struct label){};
	if (record_open(&reader, &label_type, data, length))
		return -1;
	record_get(&reader, array->uuid, sizeof(uuid_t));
	array->geometry.round_ms = record_get_u32(&reader);
	array->geometry.stride_blocks = record_get_u32(&reader);
	array->geometry.nr_disks = record_get_u32(&reader);
	array->slots = record_get_u32(&reader);
	record_get_string(&reader, striping.text, sizeof(striping.text));
	record_get(&reader, label->uuid, sizeof(uuid_t));
	label->index = record_get_u32(&reader);
	label->first_stride = record_get_u32(&reader);
	label->end_stride = record_get_u32(&reader);
	if (!profile_decode(&label->profile, &reader) ||
	    striping_parse(striping.text, &array->striping) || !is_sound(label))
		return fail("the disk label is invalid");
	return 0;
}

enum label_found label_read(const struct device *device, struct label *label)
{
	enum label_found found = LABEL_ABSENT;
	void *data = allocate_aligned(LABEL_BYTES);

	for (size_t i = 0; i < ARRAY_SIZE(label_offsets) && found != LABEL_VALID; i++)
		if (!device_read(device, data, LABEL_BYTES, label_offsets[i]) &&
		    record_has_magic(&label_type, data, LABEL_BYTES))
			found = label_decode(label, data, LABEL_BYTES) ? LABEL_UNUSABLE :
									 LABEL_VALID;
	free(data);
	return found;
}

/* One copy at a time, so that a power cut tears one at most. */
int label_write(const struct device *device, const struct label *label)
{
	void *data = allocate_aligned(LABEL_BYTES);
	struct record_writer writer;
	int err = 0;

	label_encode(label, &writer);
	memcpy(data, writer.data, writer.length);
	for (size_t i = 0; i < ARRAY_SIZE(label_offsets) && !err; i++)
		err = device_write(device, data, LABEL_BYTES, label_offsets[i]) ?:
										  device_sync(device);
	free(writer.data);
	free(data);
	return err;
}
