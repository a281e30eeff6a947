/* SPDX-License-Identifier: GPL-2.0 */
/* Measuring a disk's timing by reading it. Nothing else may use the disk meanwhile. */
#ifndef DISK_CALIBRATE_H
#define DISK_CALIBRATE_H

#include "model/profile.h"
#include "disk/device.h"

/* What measuring has shown, and the profile already allows for. */
struct findings {
	double spread; /* of its surfaces' rates, as a fraction */
	u32 arms; /* none for an SSD */
	u64 command_bytes; /* the device's limit */
	bool reads_ahead; /* between the commands of a long read */
};

/* @round_ms limits the commands that serving sends, and so the rate of a drive with no read-ahead. */
int calibrate(const struct device *device, u32 round_ms, struct profile *profile,
	      struct findings *findings);
/* From the model or file of that @name, or with NULL by measuring. */
int calibrate_or_load(const struct device *device, const char *name, u32 round_ms,
		      struct profile *profile);

#endif
