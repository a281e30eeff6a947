/* SPDX-License-Identifier: GPL-2.0 */
/* Answering the kernel. */
#ifndef MOUNT_REPLIES_H
#define MOUNT_REPLIES_H

#include "mount/state.h"

/* For so long the kernel trusts a name or an attribute. A command's change shows after that. */
#define TRUSTED_S 1

/* Each operation begins with this. */
struct mount *request_begin(fuse_req_t request);
/* With an @err, the answer is the code of the last failure, or EIO. What an operator must mend is logged. */
void reply_result(fuse_req_t request, int err);
struct stat reply_stat(const struct mount *mount, const struct attributes *attributes);
struct fuse_entry_param reply_entry(const struct mount *mount, const struct attributes *attributes);

#endif
