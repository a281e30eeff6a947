/* SPDX-License-Identifier: GPL-2.0 */
/* Block devices: opening them, direct I/O, and their files in sysfs. */
#ifndef DISK_DEVICE_H
#define DISK_DEVICE_H

#include <sys/types.h>

#include "disk/vigil.h"
#include "base/base.h"

#define WWID_BYTES 256
/* Enough for any name under /dev that is no link. */
#define DEVICE_PATH_BYTES 256

struct device {
	char *path; /* NULL when closed */
	int fd;
	u64 bytes;
	/* The drive, which is larger than the device if that is a partition. */
	char *drive_sysfs;
	u64 drive_bytes, offset_bytes;
	char wwid[WWID_BYTES]; /* the drive's, or empty */
	bool is_map; /* of dm-multipath */
	u64 burst_bytes; /* see device_write(); zero for no limit */
	struct vigil *vigil; /* over its writes and flushes, or NULL; not its own */
};

/* @flags are open()'s. Direct I/O is always on. */
int device_open(struct device *device, const char *path, int flags);
/* Takes @fd over, even if it fails. */
int device_adopt(struct device *device, const char *path, int fd);
/* Opens it anew with other @flags, and takes a shared lock. */
int device_reopen(struct device *device, int flags);
void device_close(struct device *device);
/* Shared for users of an array, and exclusive for formatting. */
int device_lock(const struct device *device, bool exclusive);

/* Buffers come from allocate_aligned(); offsets and lengths are multiples of 4096. */
int device_read(const struct device *device, void *data, size_t bytes, u64 offset);
/*
 * A drive takes writes into its cache at once, and later stops everything to empty that. So while
 * it serves viewers, the cache is flushed after every @burst_bytes, in the slack that they came in.
 */
int device_write(const struct device *device, const void *data, size_t bytes, u64 offset);
int device_sync(const struct device *device);

u64 device_setting(const struct device *device, const char *name);
/* The name is empty if the device cannot have one. */
void device_scheduler(const struct device *device, char *name, int size);
int device_set(const struct device *device, const char *name, const char *value);

/* The path of the device that sysfs has by this name. The caller frees it. */
char *device_node_of(const char *sysfs_name);
/* The paths of all block devices that are not empty. Free each, and the array. */
char **device_list(u32 *count);

#endif
