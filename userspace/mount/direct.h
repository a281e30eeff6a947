/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a file's title from the disks, as "exedra cat" does. The scheduler gives that the time that viewers leave. */
#ifndef MOUNT_DIRECT_H
#define MOUNT_DIRECT_H

#include "mount/state.h"

/* Of the bytes that the file had when it was opened. */
int direct_read(struct file *file, u8 *data, u64 offset, size_t bytes);

#endif
