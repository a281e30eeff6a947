/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reading a SCSI or SATA disk with a command of our own. The kernel never retries one, so a disk
 * that has hung does not send its host into error recovery. No scheduler sees it either.
 */
#ifndef DISK_SCSI_H
#define DISK_SCSI_H

#include "disk/device.h"

enum scsi_outcome {
	SCSI_DONE,
	SCSI_SILENT,
	SCSI_DECLINED, /* an ordinary read may yet succeed */
};

/* The whole drive, since a partition takes commands only with CAP_SYS_RAWIO; or -1 if it is no such disk. */
int scsi_open(const struct device *device);
/* It allocates nothing, so a child may call it straight after fork(). */
enum scsi_outcome scsi_read(int fd, u64 drive_byte, void *data, u32 bytes, u32 timeout_ms);

#endif
