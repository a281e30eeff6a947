/* SPDX-License-Identifier: GPL-2.0 */
/* What the daemon and the opener say to each other. That helper keeps root, to find and open disks. */
#ifndef STORE_OPENING_H
#define STORE_OPENING_H

#include "store/label.h"

enum opening_kind {
	OPENING_OPEN, /* the device at a path as a member. The report has its descriptor beside it. */
	OPENING_PREPARE, /* the settings of the drive whose descriptor is beside the request */
	OPENING_SEARCH, /* reports each device that has a label. So does one that appears, unasked. */
};

struct opening_request {
	u32 kind, disk;
	char path[DEVICE_PATH_BYTES];
};

struct opening_report {
	u32 kind, disk;
	bool failed;
	char text[PATH_MAX]; /* why, and otherwise the device's path */
	struct label label;
	struct roster roster;
};

#endif
