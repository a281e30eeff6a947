// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "base/error.h"
#include "disk/drive.h"
#include "model/cost.h"

#define FAIL_FAST_FILE "queue/iosched/fail_fast"
#define NUMBER_BYTES 24

u64 drive_request_bytes(const struct profile *profile, u32 round_ms)
{
	u64 bytes = cost_floor_bytes(profile, round_ms);

	return MAX(bytes - bytes % MIN_REQUEST_BYTES, MIN_REQUEST_BYTES);
}

static void print_number(const struct device *device, char number[NUMBER_BYTES])
{
	struct stat st = {};

	fstat(device->fd, &st);
	snprintf(number, NUMBER_BYTES, "%u:%u", major(st.st_rdev), minor(st.st_rdev));
}

int drive_fail_fast(const struct device *device)
{
	char number[NUMBER_BYTES];

	print_number(device, number);
	return device_set(device, FAIL_FAST_FILE, number);
}

bool drive_is_set_up_for(const struct device *device)
{
	char *path = format_string("%s/" FAIL_FAST_FILE, device->drive_sysfs);
	char number[NUMBER_BYTES], its[NUMBER_BYTES];

	print_number(device, number);
	file_line(path, its, sizeof(its));
	free(path);
	return !strcmp(its, number) ||
	       (!strcmp(its, "0:0") && device_setting(device, "queue/iosched/attached"));
}

void drive_get_settings(const struct device *device, struct drive_settings *settings)
{
	device_scheduler(device, settings->scheduler, sizeof(settings->scheduler));
	settings->request_kib = device_setting(device, "queue/max_sectors_kb");
	settings->tags = device_setting(device, "queue/nr_requests");
}

static int set_scheduler(const struct device *device, const char *wanted)
{
	char name[SCHEDULER_NAME_BYTES];

	device_scheduler(device, name, sizeof(name));
	return strcmp(name, wanted) ? device_set(device, "queue/scheduler", wanted) : 0;
}

static int set_number(const struct device *device, const char *name, u64 value)
{
	char *text = format_string("%" PRIu64, value);
	int err = device_setting(device, name) == value ? 0 : device_set(device, name, text);

	free(text);
	return err;
}

/* Selecting a scheduler resets the number of tags. */
int drive_put_settings(const struct device *device, const struct drive_settings *settings)
{
	int err = set_number(device, "queue/max_sectors_kb", settings->request_kib);

	return set_scheduler(device, settings->scheduler)		       ?:
		       set_number(device, "queue/nr_requests", settings->tags) ?:
										 err;
}

int drive_prepare(const struct device *device, const struct profile *profile, u32 round_ms)
{
	u64 most_kib = drive_request_bytes(profile, round_ms) / KIB;

	if (set_scheduler(device, "exedra"))
		return -1;
	if (device_setting(device, "queue/max_sectors_kb") <= most_kib)
		return 0;
	if (set_number(device, "queue/max_sectors_kb", most_kib))
		return -1;
	notice("%s: lowered max_sectors_kb to %" PRIu64, device->path, most_kib);
	return 0;
}
