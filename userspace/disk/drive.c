// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "disk/drive.h"
#include "model/cost.h"

#define MIN_REQUEST_KIB 64
/*
 * A request's tag is freed after its end is reported. So a sweep needs spare ones in its quarter,
 * or it waits behind other programs, which are in turn held back for the sweep.
 */
#define MIN_TAGS 16

/* @verb is for the log. */
static int change(const struct device *device, const char *verb, const char *setting, u64 value)
{
	char *text = format_string("%" PRIu64, value);
	int err = device_set(device, setting, text);

	if (!err)
		notice("%s: %s %s to %s", device->path, verb, basename(setting), text);
	free(text);
	return err;
}

/* A scheduler cannot split a request, so none may be longer than the floor. */
static int limit_requests(const struct device *device, const struct profile *profile, u32 round_ms)
{
	u64 most_kib = cost_floor_bytes(profile, round_ms) / KIB;

	most_kib = MAX(most_kib - most_kib % MIN_REQUEST_KIB, MIN_REQUEST_KIB);
	if (device_setting(device, "queue/max_sectors_kb") <= most_kib)
		return 0;
	return change(device, "lowered", "queue/max_sectors_kb", most_kib);
}

int drive_prepare(const struct device *device, const struct profile *profile, u32 round_ms)
{
	if (!device_has_scheduler(device, "exedra") &&
	    device_set(device, "queue/scheduler", "exedra"))
		return -1;
	if (device_setting(device, "queue/nr_requests") < MIN_TAGS &&
	    change(device, "raised", "queue/nr_requests", MIN_TAGS))
		return -1;
	return limit_requests(device, profile, round_ms);
}
