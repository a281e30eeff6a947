// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <math.h>

#include "cli/cli.h"
#include "disk/calibrate.h"
#include "store/membership.h"
#include "store/recognise.h"
#include "disk/profile_file.h"

static json_t *describe(const struct profile *profile, const struct findings *findings, u64 took_ns)
{
	json_t *report = json_object(), *zones = json_array();

	report_number(report, "bytes", profile->bytes);
	report_number(report, "track_seek_ns", profile->track_seek_ns);
	report_number(report, "full_seek_ns", profile->full_seek_ns);
	report_number(report, "revolution_ns", profile->revolution_ns);
	report_number(report, "spread_percent", lround(100 * findings->spread));
	report_number(report, "arms", findings->arms);
	report_number(report, "command_bytes", findings->command_bytes);
	json_object_set_new(report, "reads_ahead", json_boolean(findings->reads_ahead));
	report_number(report, "took_ms", took_ns / NS_PER_MS);
	for (u32 i = 0; i < profile->nr_zones; i++) {
		json_t *zone = json_object();

		report_number(zone, "first_byte", profile->zones[i].first_byte);
		report_number(zone, "bytes_per_s", profile->zones[i].bytes_per_s);
		json_array_append_new(zones, zone);
	}
	json_object_set_new(report, "zones", zones);
	return report;
}

/* Exclusively, since any other I/O would be measured too. */
static int measure(const char *path, u32 round_ms, struct profile *profile)
{
	u64 start_ns = monotonic_ns();
	struct findings findings;
	struct device device;
	int err;

	if (device_open(&device, path, O_RDONLY | O_EXCL))
		return -1;
	err = calibrate(&device, round_ms, profile, &findings);
	device_close(&device);
	if (err)
		return -1;
	if (option_json)
		return print_result(describe(profile, &findings, monotonic_ns() - start_ns), NULL);
	profile_print(profile, stdout);
	return 0;
}

static int measure_member(const char *path)
{
	struct profile profile;
	struct store store;
	int err = -1;
	u32 disk;

	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	disk = store_member_at(&store, path);
	if (disk == NO_DISK)
		error_set("%s is not a disk of this array, so it has no label to save in", path);
	else if (store_target(&store, disk))
		err = measure(path, store.array.geometry.round_ms, &profile) ?:
			      membership_set_profile(&store, disk, &profile);
	store_close(&store);
	return err;
}

int command_calibrate(char **argv)
{
	static const struct usage usage = {
		"exedra calibrate", "DISK", 1, 1,
		"Measure an unused disk by reading it, and print a profile that --model takes."
	};
	const char *save = NULL;
	const struct option_spec options[] = {
		{ "save", NULL, &save, "put the profile in the label of this member of the array" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	const char *path = *options_parse(argv, &usage, options);
	struct profile profile;

	return save ? measure_member(path) : measure(path, DEFAULT_ROUND_MS, &profile);
}
