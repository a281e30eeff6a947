/* SPDX-License-Identifier: GPL-2.0 */
/* Making sure that a disk may be overwritten, and clearing it. */
#ifndef DISK_WIPE_H
#define DISK_WIPE_H

#include "disk/device.h"

#define HOW_TO_FORCE "if nothing on it is wanted, give --force to destroy it"

/* Opens a disk that nothing uses, and that is of a kind which can be served from. Writes nothing. */
int wipe_open(struct device *device, const char *path);
/* Fails if libblkid knows what the device holds. */
int wipe_check_signatures(const struct device *device);
/* Clears every signature, and the first @head_bytes. */
int wipe_device(const struct device *device, size_t head_bytes);

#endif
