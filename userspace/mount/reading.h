/* SPDX-License-Identifier: GPL-2.0 */
/* One open description's reading of a title, which is one session of the daemon's. */
#ifndef MOUNT_READING_H
#define MOUNT_READING_H

#include "mount/state.h"

struct reading;

/* The caller keeps a user of @file for as long as it lasts. */
struct reading *reading_new(struct file *file, uid_t user);
void reading_free(struct reading *reading);
/* Any number of threads may call it at once. The range is within the title. */
int reading_read(struct reading *reading, u8 *data, u64 offset, size_t bytes);

#endif
