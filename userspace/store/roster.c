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
		record_put(writer, roster->seats[i].uuid, sizeof(uuid_t));
		record_put_u32(writer, roster->seats[i].state);
		record_put_u32(writer, roster->seats[i].end_stride);
		record_put_u64(writer, roster->seats[i].least_generation);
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
		struct seat *seat = &roster->seats[i];

		record_get(&reader, seat->uuid, sizeof(uuid_t));
		seat->state = record_get_u32(&reader);
		seat->end_stride = record_get_u32(&reader);
		seat->least_generation = record_get_u64(&reader);
		sound = seat->state <= SEAT_REBUILDING && seat->end_stride <= INT32_MAX;
	}
	return sound && !reader.overrun ? 0 : fail("the roster is invalid");
}
