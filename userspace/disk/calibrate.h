/* SPDX-License-Identifier: GPL-2.0 */
/* Measuring a disk's timing by reading it. Nothing else may use the disk meanwhile. */
#ifndef DISK_CALIBRATE_H
#define DISK_CALIBRATE_H

#include "model/profile.h"
#include "disk/device.h"

int calibrate(const struct device *device, struct profile *profile);
/* From the model or file of that @name, or with NULL by measuring. */
int calibrate_or_load(const struct device *device, const char *name, struct profile *profile);

#endif
