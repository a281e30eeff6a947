// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/roster.h"

static const struct record_type roster_type = { "roster", "EXEDRARS", 1 };

void roster_encode(const struct roster *roster, struct record_writer *writer)
{
	record_begin(writer, &roster_type);
	record_put_u64(writer, roster->generation);
	record_put_u32(writer, roster->nr_disks);
	for (u32 i = 0; i < roster->nr_disks; i++) {
		record_put(writer, roster->bays[i].uuid, sizeof(uuid_t));
		record_put_u32(writer, roster->bays[i].state);
		record_put_u32(writer, roster->bays[i].end_stride);
		record_put_u64(writer, roster->bays[i].least_generation);
	}
	record_end(writer);
}

int roster_decode(struct roster *roster, const void *data, size_t length)
{
	struct record_reader reader;
	bool sound;

	*roster = (struct roster){};
	if (record_open(&reader, &roster_type, data, length))
		return -1;
	roster->generation = record_get_u64(&reader);
	roster->nr_disks = record_get_u32(&reader);
	sound = roster->nr_disks && roster->nr_disks <= MAX_DISKS && roster->generation < INT64_MAX;
	for (u32 i = 0; i < roster->nr_disks && sound; i++) {
		struct bay *bay = &roster->bays[i];

		record_get(&reader, bay->uuid, sizeof(uuid_t));
		bay->state = record_get_u32(&reader);
		bay->end_stride = record_get_u32(&reader);
		bay->least_generation = record_get_u64(&reader);
		sound = bay->state <= BAY_REBUILDING && bay->end_stride <= INT32_MAX;
	}
	return sound && !reader.overrun ? 0 : fail("the roster is invalid");
}
