// SPDX-License-Identifier: GPL-2.0
#include "model/round.h"
#include "base/error.h"
#include "disk/wipe.h"
#include "store/label.h"

#define ROSTER_OFFSET KIB

static const struct record_type label_type = { "disk label", "EXEDRALB", LATEST_FORMAT };

void label_encode(const struct label *label, struct record_writer *writer)
{
	const struct array_settings *array = &label->array;
	struct record_type type = label_type;

	type.version = array->format;
	record_begin(writer, &type);
	record_put(writer, array->uuid, sizeof(uuid_t));
	record_put_u32(writer, array->geometry.round_ms);
	record_put_u32(writer, array->geometry.stride_blocks);
	record_put_u32(writer, array->geometry.nr_disks);
	record_put_u32(writer, array->slots);
	record_put_string(writer, striping_text(array->striping).text);
	record_put_u32(writer, array->redundancy.kind);
	record_put_u32(writer, array->redundancy.placement);
	record_put_u32(writer, array->redundancy.reservation);
	record_put_u32(writer, array->redundancy.group_disks);
	record_put_u32(writer, array->redundancy.decluster_blocks);
	record_put_u32(writer, array->redundancy.partition_disks);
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

	return array->format && geometry->round_ms && geometry->round_ms <= MAX_ROUND_MS &&
	       geometry->stride_blocks && stride_bytes(array) <= MAX_STRIDE_BYTES &&
	       geometry->nr_disks <= MAX_DISKS && geometry->nr_disks &&
	       (label->index < MAX_DISKS || label->index == SPARE_INDEX) &&
	       array->slots <= MAX_SLOTS &&
	       redundancy_is_sound(&array->redundancy, geometry->nr_disks) &&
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
	array->format = reader.version;
	record_get(&reader, array->uuid, sizeof(uuid_t));
	array->geometry.round_ms = record_get_u32(&reader);
	array->geometry.stride_blocks = record_get_u32(&reader);
	array->geometry.nr_disks = record_get_u32(&reader);
	array->slots = record_get_u32(&reader);
	record_get_string(&reader, striping.text, sizeof(striping.text));
	array->redundancy.kind = record_get_u32(&reader);
	array->redundancy.placement = record_get_u32(&reader);
	array->redundancy.reservation = record_get_u32(&reader);
	array->redundancy.group_disks = record_get_u32(&reader);
	array->redundancy.decluster_blocks = record_get_u32(&reader);
	array->redundancy.partition_disks = record_get_u32(&reader);
	array->redundancy.former_kind = array->redundancy.kind;
	array->redundancy.stripe_pieces = 1;
	array->redundancy.first_disks = array->geometry.nr_disks;
	record_get(&reader, label->uuid, sizeof(uuid_t));
	label->index = record_get_u32(&reader);
	label->first_stride = record_get_u32(&reader);
	label->end_stride = record_get_u32(&reader);
	if (!profile_decode(&label->profile, &reader) ||
	    striping_parse(striping.text, &array->striping) || !is_sound(label))
		return fail("the disk label is invalid");
	return 0;
}

bool label_is_of_array(const struct label *label, const struct array_settings *array)
{
	const struct array_settings *its = &label->array;

	return !uuid_compare(its->uuid, array->uuid) && its->slots == array->slots &&
	       its->geometry.stride_blocks == array->geometry.stride_blocks &&
	       its->geometry.round_ms == array->geometry.round_ms &&
	       !memcmp(&its->redundancy, &array->redundancy,
		       offsetof(struct redundancy, first_disks));
}

bool label_has_magic(const u8 *copy)
{
	return record_has_magic(&label_type, copy, ROSTER_OFFSET);
}

static enum label_found decode_copy(const u8 *data, struct label *label, struct roster *roster)
{
	if (!label_has_magic(data))
		return LABEL_ABSENT;
	if (label_decode(label, data, LABEL_BYTES) ||
	    roster_decode(roster, data + ROSTER_OFFSET, LABEL_BYTES - ROSTER_OFFSET))
		return LABEL_UNUSABLE;
	if (roster->nr_disks >= label->array.geometry.nr_disks &&
	    (roster->nr_disks > label->index || label->index == SPARE_INDEX))
		return LABEL_VALID;
	error_set("its label and its roster disagree");
	return LABEL_UNUSABLE;
}

enum label_found label_choose(const u8 *data, struct label *label, struct roster *roster)
{
	enum label_found best = LABEL_ABSENT;

	for (int i = 0; i < LABEL_COPIES; i++) {
		struct roster its_roster;
		struct label its_label;
		enum label_found found =
			decode_copy(data + i * LABEL_BYTES, &its_label, &its_roster);

		if (found == LABEL_VALID &&
		    (best != LABEL_VALID || its_roster.generation > roster->generation)) {
			*label = its_label;
			*roster = its_roster;
		}
		if (best != LABEL_VALID && found != LABEL_ABSENT)
			best = found;
	}
	return best;
}

/* A copy that cannot be read is left as zeroes. */
static u8 *read_copies(const struct device *device)
{
	u8 *data = allocate_aligned(LABEL_COPIES * LABEL_BYTES);

	for (int i = 0; i < LABEL_COPIES; i++)
		if (device_read(device, data + i * LABEL_BYTES, LABEL_BYTES, label_offset(i)))
			memset(data + i * LABEL_BYTES, 0, LABEL_BYTES);
	return data;
}

enum label_found label_read(const struct device *device, struct label *label, struct roster *roster)
{
	u8 *data = read_copies(device);
	enum label_found found = label_choose(data, label, roster);

	free(data);
	return found;
}

bool label_is_present(const struct device *device)
{
	struct roster roster;
	struct label label;

	return label_read(device, &label, &roster) != LABEL_ABSENT;
}

bool label_is_whole(const struct device *device)
{
	u8 *data = read_copies(device);
	struct roster roster;
	struct label label;
	bool whole = true;

	for (int i = 0; i < LABEL_COPIES; i++)
		whole = whole &&
			decode_copy(data + i * LABEL_BYTES, &label, &roster) == LABEL_VALID;
	free(data);
	return whole;
}

/* One copy at a time, so that a power cut tears one at most. */
int label_write(const struct device *device, const struct label *label, const struct roster *roster)
{
	u8 *data = allocate_aligned(LABEL_BYTES);
	struct record_writer writer;
	int err = 0;

	label_encode(label, &writer);
	memcpy(data, writer.data, writer.length);
	free(writer.data);
	roster_encode(roster, &writer);
	memcpy(data + ROSTER_OFFSET, writer.data, writer.length);
	free(writer.data);
	for (int i = 0; i < LABEL_COPIES && !err; i++)
		err = device_write(device, data, LABEL_BYTES, label_offset(i)) ?:
										 device_sync(device);
	free(data);
	return err;
}

static int check_blank(const struct device *device)
{
	if (label_is_present(device))
		return fail(
			"%s belongs to an Exedra array, and may be another path to a disk that is in use; " HOW_TO_FORCE,
			device->path);
	return wipe_check_signatures(device);
}

int label_open_blank(struct device *device, const char *path, bool force)
{
	if (wipe_open(device, path))
		return -1;
	if (force || !check_blank(device))
		return 0;
	device_close(device);
	return -1;
}
