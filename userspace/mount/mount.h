/* SPDX-License-Identifier: GPL-2.0 */
/* The library as a directory, through FUSE. */
#ifndef MOUNT_MOUNT_H
#define MOUNT_MOUNT_H

#include <sys/types.h>

#include "base/base.h"

struct mount_settings {
	const char *state_dir, *directory;
	uid_t owner;
	gid_t group;
	mode_t mode; /* of files. A folder may be searched by whoever may read it. */
	bool allow_other, read_only;
};

/* Returns when the directory has been unmounted, or at SIGTERM, SIGINT or SIGHUP. */
int mount_run(const struct mount_settings *settings);

#endif
