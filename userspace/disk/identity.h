/* SPDX-License-Identifier: GPL-2.0 */
/* Telling drives apart by their WWID, since one drive may have several paths and so several names. */
#ifndef DISK_IDENTITY_H
#define DISK_IDENTITY_H

#include "disk/device.h"

/* Fills in the WWID of a device whose drive is known, and whether it is a multipath map. */
void device_identify(struct device *device);
bool device_is_same_drive(const struct device *one, const struct device *other);
/* Whether they are the same whole drive, or the same partition of one. */
bool device_is_same_place(const struct device *one, const struct device *other);
/* The name under /dev of the block device at @path, or of the multipath map that holds that; or NULL. */
char *device_true_path(const char *path);
/* Fails if any of its sectors are mounted or held through another path. */
int device_check_other_paths(const struct device *device);

#endif
