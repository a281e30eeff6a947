// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "disk/calibrate.h"
#include "disk/drive.h"
#include "disk/profile_file.h"
#include "disk/rates.h"
#include "disk/seeks.h"

#define LEAST_DISK_BYTES (8 * MIB)
/* A gap between commands is either next to nothing or a revolution. */
#define GAP_PARTS_OF_REVOLUTION 4
/* A virtual disk may say that it rotates. No platter turns at 30,000 rpm. */
#define LEAST_REVOLUTION_NS (2 * NS_PER_MS)

/* The longest read that is sure to be one command, however its pages are scattered. */
static u64 command_limit(const struct stopwatch *watch)
{
	u64 bytes =
		MIN(device_setting(watch->device, "queue/max_sectors_kb") * KIB,
		    device_setting(watch->device, "queue/max_segments") * sysconf(_SC_PAGESIZE));

	return MIN(MAX(bytes / PAGE_BYTES, 1) * PAGE_BYTES, watch->buffer_bytes);
}

/*
 * The rates include the revolution that each command lost. Serving may cut reads into shorter
 * commands, which lose more; and the slower the disk is, the shorter it cuts them.
 */
static void charge_shorter_commands(struct profile *profile, u32 round_ms, u64 measured_bytes)
{
	u64 bytes;

	while ((bytes = drive_request_bytes(profile, round_ms)) < measured_bytes) {
		double more_s = (1 / (double)bytes - 1 / (double)measured_bytes) *
				profile->revolution_ns / NS_PER_S;

		for (u32 i = 0; i < profile->nr_zones; i++) {
			struct zone *zone = &profile->zones[i];

			zone->bytes_per_s = (u64)(1 / (1 / (double)zone->bytes_per_s + more_s)) ?:
												  1;
		}
		measured_bytes = bytes;
	}
}

static void measure_hard_disk(struct stopwatch *watch, u32 round_ms, struct profile *profile,
			      struct findings *findings)
{
	u64 command_bytes = findings->command_bytes;

	findings->spread = rates_measure(watch, command_bytes, profile);
	findings->arms = seeks_measure(watch, profile);
	findings->reads_ahead = profile->revolution_ns < LEAST_REVOLUTION_NS ||
				rates_command_gap_ns(watch, command_bytes, profile) <=
					(double)profile->revolution_ns / GAP_PARTS_OF_REVOLUTION;
	if (!findings->reads_ahead)
		charge_shorter_commands(profile, round_ms, command_bytes);
}

static void tell(const char *path, const struct findings *findings)
{
	if (findings->spread)
		notice("%s: its rate varies by %.0f%% between nearby places; the slowest counts",
		       path, 100 * findings->spread);
	if (findings->arms > 1)
		notice("%s has %u arms; its full seek is made longer, since a sweep moves them all",
		       path, findings->arms);
	if (!findings->reads_ahead)
		notice("warning: %s loses a revolution between the commands of a long read, and is rated for that. Turn its read-ahead on ('hdparm -A1' or 'sdparm --clear DRA'), and measure it again",
		       path);
}

int calibrate(const struct device *device, u32 round_ms, struct profile *profile,
	      struct findings *findings)
{
	struct stopwatch watch;

	if (device->bytes < LEAST_DISK_BYTES)
		return fail("%s is too small to measure; it needs %s", device->path,
			    size_text(LEAST_DISK_BYTES).text);
	stopwatch_init(&watch, device);
	*profile = (struct profile){ .name = "measured", .bytes = device->bytes };
	*findings =
		(struct findings){ .command_bytes = command_limit(&watch), .reads_ahead = true };
	if (device_setting(device, "queue/rotational")) {
		measure_hard_disk(&watch, round_ms, profile, findings);
	} else {
		findings->spread = rates_measure(&watch, watch.buffer_bytes, profile);
		seeks_measure_latency(&watch, profile);
	}
	if (stopwatch_end(&watch))
		return -1;
	tell(device->path, findings);
	return 0;
}

int calibrate_or_load(const struct device *device, const char *name, u32 round_ms,
		      struct profile *profile)
{
	if (!name) {
		notice("measuring %s, which can take a minute", device->path);
		return calibrate(device, round_ms, profile, &(struct findings){});
	}
	if (profile_load(profile, name, device->drive_bytes))
		return -1;
	profile_narrow(profile, device->offset_bytes, device->bytes);
	return 0;
}
