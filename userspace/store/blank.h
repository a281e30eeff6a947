/* SPDX-License-Identifier: GPL-2.0 */
/* Making sure that a disk may be overwritten, and clearing it. */
#ifndef STORE_BLANK_H
#define STORE_BLANK_H

#include "store/device.h"

/* Opens a disk that nothing uses. Unless forced, it must hold nothing. Writes nothing. */
int blank_open(struct device *device, const char *path, bool force);
/* Fails if libblkid knows what the device holds. */
int blank_check_signatures(const struct device *device);
int blank_wipe(const struct device *device);

#endif
