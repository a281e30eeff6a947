// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "mount/replies.h"

#define PREFERRED_BYTES (128 * KIB)
#define READ_BITS (S_IRUSR | S_IRGRP | S_IROTH)
#define READ_TO_SEARCH 2

struct mount *request_begin(fuse_req_t request)
{
	error_take_code();
	return fuse_req_userdata(request);
}

void reply_result(fuse_req_t request, int err)
{
	int code = err ? error_take_code() ?: EIO : 0;

	if (code == EIO || code == ENOSPC || code == EDQUOT || code == EFBIG)
		notice("%s", error_message());
	fuse_reply_err(request, code);
}

/* The kernel lets in either the one who has mounted it or everyone, so a different owner is given the root alone. */
static mode_t mode_of(const struct mount_settings *settings, const struct attributes *attributes)
{
	mode_t mode = settings->mode | (settings->mode & READ_BITS) >> READ_TO_SEARCH;

	if (attributes->kind != NODE_FOLDER)
		return S_IFREG | settings->mode;
	if (attributes->inode == ROOT_INODE && !settings->allow_other &&
	    settings->owner != geteuid())
		mode &= S_IRWXU;
	return S_IFDIR | mode;
}

/* One link tells programs that a directory's links do not count its subdirectories. */
struct stat reply_stat(const struct mount *mount, const struct attributes *attributes)
{
	return (struct stat){
		.st_ino = attributes->inode,
		.st_mode = mode_of(mount->settings, attributes),
		.st_nlink = 1,
		.st_uid = mount->settings->owner,
		.st_gid = mount->settings->group,
		.st_size = (off_t)attributes->bytes,
		.st_blksize = PREFERRED_BYTES,
		.st_blocks = (blkcnt_t)(round_up(attributes->bytes, BLOCK_BYTES) / SECTOR_BYTES),
		.st_atim = timespec_of_ns(attributes->modified_ns),
		.st_mtim = timespec_of_ns(attributes->modified_ns),
		.st_ctim = timespec_of_ns(attributes->stored_ns),
	};
}

struct fuse_entry_param reply_entry(const struct mount *mount, const struct attributes *attributes)
{
	return (struct fuse_entry_param){ .ino = attributes->inode,
					  .attr = reply_stat(mount, attributes),
					  .attr_timeout = TRUSTED_S,
					  .entry_timeout = TRUSTED_S };
}
