// SPDX-License-Identifier: GPL-2.0
/* What a disk says of itself: its label, its roster, and the slots of its directory. */
#include "fuzz.h"
#include "store/slots.h"
#include "timing.h"

enum { LABEL, ROSTER, SLOT, KINDS };

static const struct label sound = {
	.array = { "array",
		   { 1000, 128, 4 },
		   { STRIPING_GROUP, 2 },
		   1,
		   { 1, 1, 2, 3, 4, 3, 4 },
		   1 },
	.index = 3,
	.first_stride = 1,
	.end_stride = 99,
};

static void write_seed(FILE *out)
{
	struct record_writer record;
	struct label label = sound;

	profile_from_model(&label.profile, "cheetah", 0);
	label_encode(&label, &record);
	fputc(LABEL, out);
	write_fields(out, &record);
}

static bool try_label(const struct record_writer *record)
{
	struct label label;

	if (label_decode(&label, record->data, record->length))
		return false;
	use_profile(&label.profile, label.array.geometry.round_ms);
	for (u32 disk = 0; disk < label.array.geometry.nr_disks; disk++) {
		struct disk_range group = redundancy_group(&label.array.redundancy,
							   label.array.geometry.nr_disks, disk);

		assert(disk - group.first < group.count);
	}
	return true;
}

static bool try_roster(const struct record_writer *record)
{
	static struct roster roster;

	return !roster_decode(&roster, record->data, record->length);
}

static bool try_slot(const struct record_writer *record)
{
	struct member member = { .device = { "a disk", file_with("", 0) } };
	struct store store = { .array = sound.array, .nr_disks = 1, .members = &member };
	struct card *cards = NULL;
	size_t count = 0;

	assert(!ftruncate(member.device.fd, DIRECTORY_OFFSET + SLOT_BYTES));
	assert(pwrite(member.device.fd, record->data, record->length, DIRECTORY_OFFSET) > 0);
	slots_scan(&store, 0, &cards, &count);
	if (count)
		card_free(cards);
	free(cards);
	return count;
}

static bool try_input(const char *data, size_t size)
{
	static const char *const magics[] = { "EXEDRALB", "EXEDRARS", "EXEDRATL" };
	u32 kind = (u8)*data % KINDS;
	u32 version = 1 + (u8)*data / KINDS % LATEST_FORMAT;
	struct record_writer record = seal(magics[kind], version, data + !!size, size - !!size);
	bool accepted = (kind == LABEL	? try_label :
			 kind == ROSTER ? try_roster :
					  try_slot)(&record);

	free(record.data);
	return accepted;
}
