// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "base/error.h"
#include "base/units.h"
#include "disk/identity.h"
#include "disk/wipe.h"
#include "disk/calibrate.h"
#include "model/layout.h"
#include "model/strides.h"
#include "store/format.h"
#include "store/journal_disk.h"
#include "store/state.h"

/* The labels, the journal and some data. */
#define MIN_STRIDES 8
#define MIN_DISK_BYTES (8 * MIB)

static int check_apart(const struct device *one, const struct device *other)
{
	if (!device_is_same_drive(one, other))
		return 0;
	if (strcmp(one->drive_sysfs, other->drive_sysfs))
		return fail("%s and %s are two paths to one drive, %s; give one of them", one->path,
			    other->path, one->wwid);
	if (device_is_same_place(one, other))
		return fail("%s is given twice", other->path);
	return fail("%s and %s share one drive; give one partition of each", one->path,
		    other->path);
}

static u32 count_devices(const struct format *format)
{
	return format->nr_disks + format->nr_spares;
}

/* It is looked at first, since it cannot be held twice. */
static int open_disk(const struct format *format, struct device *devices, u32 index)
{
	struct device *device = &devices[index];
	int err = device_open(device, format->paths[index], O_RDONLY);

	for (u32 i = 0; i < index && !err; i++)
		err = check_apart(&devices[i], device);
	device_close(device);
	return err ?: label_open_blank(device, format->paths[index], format->force);
}

/* The models are one name for all disks, or one for each, parted by commas. */
static int find_profiles(const struct format *format, const struct device *devices,
			 struct profile *profiles)
{
	const char *models = format->model;
	u32 nr_disks = count_devices(format);
	char *copy = format_string("%s", models ?: ""), *rest = copy, *name = NULL;
	u32 names = 1;
	int err = 0;

	for (const char *at = copy; (at = strchr(at, ',')); at++)
		names++;
	if (names != 1 && names != nr_disks)
		err = fail("--model takes one name, or one for each of the %u disks", nr_disks);
	for (u32 i = 0; i < nr_disks && !err; i++) {
		name = models ? strsep(&rest, ",") ?: name : NULL;
		err = calibrate_or_load(&devices[i], name, format->round_ms, &profiles[i]);
	}
	free(copy);
	return err;
}

static int plan_array(const struct format *format, const struct device *devices,
		      const struct profile *profiles, struct array_settings *array)
{
	u64 stride = format->stride_bytes ?:
			     strides_default_bytes(profiles, format->nr_disks, format->round_ms);

	*array = (struct array_settings){
		.geometry = { format->round_ms, stride / BLOCK_BYTES, format->nr_disks },
		.striping = format->striping,
		.redundancy = format->redundancy,
		.format = LATEST_FORMAT,
	};
	uuid_generate_random(array->uuid);
	for (u32 i = 0; i < count_devices(format); i++) {
		u64 strides = devices[i].bytes / stride;

		if (devices[i].bytes < MIN_DISK_BYTES)
			return fail("%s is too small; give one of %s or more", devices[i].path,
				    size_text(MIN_DISK_BYTES).text);
		if (strides < MIN_STRIDES || strides > INT32_MAX)
			return fail("%s is too %s for strides of %s; give another --stride",
				    devices[i].path, strides < MIN_STRIDES ? "small" : "large",
				    size_text(stride).text);
	}
	return layout_check(array->striping, &array->geometry, &array->redundancy);
}

static int write_disks(sqlite3 *db, const struct array_settings *array, u32 nr_spares,
		       const struct device *devices, const struct profile *profiles)
{
	struct roster roster = { .generation = 1, .nr_disks = array->geometry.nr_disks };

	for (u32 i = 0; i < roster.nr_disks; i++) {
		uuid_generate_random(roster.bays[i].uuid);
		roster.bays[i].end_stride = devices[i].bytes / stride_bytes(array);
	}
	if (redundancy_parities(&array->redundancy))
		roster_set_redundancy(&roster, &array->redundancy);
	while (roster.nr_spares < nr_spares)
		uuid_generate_random(roster.spares[roster.nr_spares++]);
	for (u32 i = 0; i < roster.nr_disks + nr_spares; i++) {
		bool is_spare = i >= roster.nr_disks;
		struct label label = {
			.array = *array,
			.index = is_spare ? SPARE_INDEX : i,
			.first_stride = div_round_up(DIRECTORY_OFFSET, stride_bytes(array)),
			.end_stride = devices[i].bytes / stride_bytes(array),
			.profile = profiles[i],
		};
		struct anchor empty = {};

		uuid_copy(label.uuid,
			  is_spare ? roster.spares[i - roster.nr_disks] : roster.bays[i].uuid);
		uuid_copy(empty.disk, label.uuid);
		if (wipe_device(&devices[i], DIRECTORY_OFFSET) ||
		    journal_write_anchor(&devices[i], &empty) ||
		    label_write(&devices[i], &label, &roster) ||
		    (!is_spare && space_put_disk(db, &label)))
			return -1;
	}
	return catalogue_put_roster(db, &roster);
}

int format_array(const char *state_dir, const struct format *format)
{
	struct device *devices = allocate(count_devices(format), sizeof(*devices));
	struct profile *profiles = allocate(count_devices(format), sizeof(*profiles));
	struct array_settings array;
	struct new_state state;
	int err = 0;

	for (u32 i = 0; i < count_devices(format) && !err; i++)
		err = open_disk(format, devices, i);
	err = err ?: state_begin(&state, state_dir, format->force);
	if (!err) {
		err = find_profiles(format, devices, profiles);
		err = err ?: plan_array(format, devices, profiles, &array);
		err = state_end(&state, err   ?:
						write_disks(state.db, &array, format->nr_spares,
							    devices, profiles));
	}
	for (u32 i = 0; i < count_devices(format); i++)
		device_close(&devices[i]);
	free(devices);
	free(profiles);
	return err;
}
