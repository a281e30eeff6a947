/* SPDX-License-Identifier: GPL-2.0 */
/* Each of these fills in its part of the table of operations. */
#ifndef MOUNT_OPS_H
#define MOUNT_OPS_H

#include "mount/state.h"

void tree_ops_fill(struct fuse_lowlevel_ops *ops);
void listing_ops_fill(struct fuse_lowlevel_ops *ops);
void file_ops_fill(struct fuse_lowlevel_ops *ops);

#endif
