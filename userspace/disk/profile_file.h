/* SPDX-License-Identifier: GPL-2.0 */
/* Profiles as text, which "exedra calibrate" prints and people can write. */
#ifndef DISK_PROFILE_FILE_H
#define DISK_PROFILE_FILE_H

#include <stdio.h>

#include "model/profile.h"

/* @name is a model's, or a file's. @drive_bytes is as for profile_from_model(). */
int profile_load(struct profile *profile, const char *name, u64 drive_bytes);
void profile_print(const struct profile *profile, FILE *out);

#endif
