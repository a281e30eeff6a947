// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "base/error.h"
#include "disk/drive.h"
#include "model/cost.h"

#define MIN_REQUEST_BYTES (64 * KIB)
/* A burst that spills into a sweep is then no longer than the time that is kept for other programs. */
#define BURSTS_IN_ROUND 20

u64 drive_request_bytes(const struct profile *profile, u32 round_ms)
{
	u64 bytes = cost_floor_bytes(profile, round_ms);

	return MAX(bytes - bytes % MIN_REQUEST_BYTES, MIN_REQUEST_BYTES);
}

u64 drive_burst_bytes(const struct profile *profile, u32 round_ms)
{
	u64 bytes = profile_min_rate(profile) * round_ms / MS_PER_S / BURSTS_IN_ROUND;

	return MAX(bytes - bytes % MIN_REQUEST_BYTES, MIN_REQUEST_BYTES);
}

int drive_fail_fast(const struct device *device)
{
	struct stat st = {};
	char *number;
	int err;

	fstat(device->fd, &st);
	number = format_string("%u:%u", major(st.st_rdev), minor(st.st_rdev));
	err = device_set(device, "queue/iosched/fail_fast", number);
	free(number);
	return err;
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

	if (set_scheduler(device, SCHEDULER_NAME))
		return -1;
	if (device_setting(device, "queue/max_sectors_kb") <= most_kib)
		return 0;
	if (set_number(device, "queue/max_sectors_kb", most_kib))
		return -1;
	notice("%s: lowered max_sectors_kb to %" PRIu64, device->path, most_kib);
	return 0;
}
