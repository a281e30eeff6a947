// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "disk/drive.h"
#include "model/cost.h"

#define MIN_REQUEST_BYTES (64 * KIB)

u64 drive_request_bytes(const struct profile *profile, u32 round_ms)
{
	u64 bytes = cost_floor_bytes(profile, round_ms);

	return MAX(bytes - bytes % MIN_REQUEST_BYTES, MIN_REQUEST_BYTES);
}

void drive_get_settings(const struct device *device, struct drive_settings *settings)
{
	device_scheduler(device, settings->scheduler, sizeof(settings->scheduler));
	settings->request_kib = device_setting(device, "queue/max_sectors_kb");
}

int drive_put_settings(const struct device *device, const struct drive_settings *settings)
{
	char *kib = format_string("%" PRIu64, settings->request_kib);
	struct drive_settings now;
	int err = 0;

	drive_get_settings(device, &now);
	if (strcmp(now.scheduler, settings->scheduler))
		err = device_set(device, "queue/scheduler", settings->scheduler);
	if (!err && now.request_kib != settings->request_kib)
		err = device_set(device, "queue/max_sectors_kb", kib);
	free(kib);
	return err;
}

int drive_prepare(const struct device *device, const struct profile *profile, u32 round_ms)
{
	u64 was_kib = device_setting(device, "queue/max_sectors_kb");
	struct drive_settings wanted = {
		"exedra", MIN(was_kib, drive_request_bytes(profile, round_ms) / KIB)
	};

	if (drive_put_settings(device, &wanted))
		return -1;
	if (wanted.request_kib != was_kib)
		notice("%s: lowered max_sectors_kb to %" PRIu64, device->path, wanted.request_kib);
	return 0;
}
