/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A title's layout depends on all of its bytes, and never changes. So a file that is written is kept
 * in a temporary file, and stored as a new title when it is closed or synced.
 */
#ifndef MOUNT_STAGING_H
#define MOUNT_STAGING_H

#include "mount/state.h"

/* The caller has the file's writing_lock for all of these. */
int staging_write(struct file *file, const void *data, u64 offset, size_t bytes);
int staging_truncate(struct file *file, u64 bytes);
int staging_set_time(struct file *file, s64 modified_ns);
/* Does nothing unless the file is dirty. The change is a lazy one, but its bytes are on the disks. */
int staging_store(struct file *file);

#endif
