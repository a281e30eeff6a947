/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Hearing that a block device has appeared or changed. These are the kernel's events, which udev
 * is driven by too, so they come on a machine that has no udev.
 */
#ifndef DISK_UEVENTS_H
#define DISK_UEVENTS_H

#include "disk/device.h"

enum uevent { UEVENT_OTHER, UEVENT_DEVICE, UEVENT_MISSED };

/* Returns a socket. */
int uevents_open(void);
/* It does not wait, and sets @path for UEVENT_DEVICE. */
enum uevent uevents_receive(int socket, char path[DEVICE_PATH_BYTES]);

#endif
