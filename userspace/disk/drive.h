/* SPDX-License-Identifier: GPL-2.0 */
/* The settings that a drive needs to be served from. Changing them takes root. */
#ifndef DISK_DRIVE_H
#define DISK_DRIVE_H

#include "disk/device.h"
#include "model/profile.h"

int drive_prepare(const struct device *device, const struct profile *profile, u32 round_ms);

#endif
