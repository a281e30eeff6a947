/* SPDX-License-Identifier: GPL-2.0 */
/* The settings that a drive needs to be served from. Changing them takes root. */
#ifndef DISK_DRIVE_H
#define DISK_DRIVE_H

#include "disk/device.h"
#include "model/profile.h"

#define SCHEDULER_NAME_BYTES 32

/* What drive_prepare() changes, but for the old scheduler's own tunables. */
struct drive_settings {
	char scheduler[SCHEDULER_NAME_BYTES];
	u64 request_kib, tags;
};

/* A scheduler cannot split a request, so none may be longer than fits the floor. */
u64 drive_request_bytes(const struct profile *profile, u32 round_ms);
int drive_prepare(const struct device *device, const struct profile *profile, u32 round_ms);
/*
 * After that: the driver is to retry no I/O of this device. On a shared SCSI host, a retry that
 * times out too would stop all the host's disks for error recovery.
 */
int drive_fail_fast(const struct device *device);

/* Whether its I/O fails fast, or else its drive serves an array that has no such wish. */
bool drive_is_set_up_for(const struct device *device);
void drive_get_settings(const struct device *device, struct drive_settings *settings);
int drive_put_settings(const struct device *device, const struct drive_settings *settings);

#endif
