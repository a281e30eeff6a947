// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "mount/files.h"
#include "mount/ops.h"
#include "mount/reading.h"
#include "mount/replies.h"
#include "mount/staging.h"
#include "mount/stores.h"

/* An open description, from its opening to its release. */
struct handle {
	struct file *file;
	struct reading *reading;
	bool writes;
	/* The file's writing_lock guards these. */
	pid_t writer; /* the thread that opened it, or wrote last */
	bool was_closed; /* a mapping may outlive that */
};

static struct handle *handle_of(const struct fuse_file_info *info)
{
	return (struct handle *)(uintptr_t)info->fh; /* NOLINT(performance-no-int-to-ptr) */
}

/* Takes over a user of @file. */
static struct handle *new_handle(fuse_req_t request, struct file *file, struct fuse_file_info *info)
{
	struct handle *handle = allocate(1, sizeof(*handle));

	*handle = (struct handle){ file, reading_new(file, fuse_req_ctx(request)->uid),
				   (info->flags & O_ACCMODE) != O_RDONLY ||
					   info->flags & (O_TRUNC | O_CREAT),
				   fuse_req_ctx(request)->pid };
	if (handle->writes) {
		pthread_mutex_lock(&file->writing_lock);
		file->writing_handles++;
		pthread_mutex_unlock(&file->writing_lock);
	}
	info->fh = (uintptr_t)handle;
	info->noflush = !handle->writes;
	return handle;
}

/* Pages of a mapping may be written after the last close. Nobody is left to hear of a failure then. */
static void close_handle(struct handle *handle)
{
	struct file *file = handle->file;

	if (handle->writes) {
		pthread_mutex_lock(&file->writing_lock);
		if (!file->failed && staging_store(file))
			notice("%s", error_message());
		if (!--file->writing_handles && file->failed)
			files_abandon(file);
		pthread_mutex_unlock(&file->writing_lock);
	}
	reading_free(handle->reading);
	files_put(file);
	free(handle);
}

static int prepare_for_writing(struct file *file, int flags)
{
	int err = 0;

	pthread_mutex_lock(&file->writing_lock);
	if (file->abandoned)
		err = fail_as(ESTALE, "what was written to it could not be stored");
	else if (file->attributes.kind == NODE_BUNDLED)
		err = fail_as(EPERM, "a package is changed only as a whole");
	else if (flags & O_TRUNC)
		err = staging_truncate(file, 0);
	pthread_mutex_unlock(&file->writing_lock);
	return err;
}

/* What the kernel has cached may be from before another process changed the file, unless it has been open since. */
static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct mount *mount = request_begin(request);
	struct file *file = files_get(mount, (s64)inode);
	struct handle *handle;

	info->keep_cache = !!file;
	file = file ?: files_open(mount, (s64)inode);
	if (!file) {
		reply_result(request, -1);
		return;
	}
	handle = new_handle(request, file, info);
	if (handle->writes && prepare_for_writing(file, info->flags))
		reply_result(request, -1);
	else if (!fuse_reply_open(request, info))
		return;
	close_handle(handle);
}

static void on_create(fuse_req_t request, fuse_ino_t folder, const char *part, mode_t mode,
		      struct fuse_file_info *info)
{
	struct mount *mount = request_begin(request);
	struct file *file = files_create(mount, (struct place){ (s64)folder, part });
	struct fuse_entry_param entry;
	struct handle *handle;

	if (!file) {
		reply_result(request, -1);
		return;
	}
	pthread_mutex_lock(&file->writing_lock);
	entry = reply_entry(mount, &file->attributes);
	pthread_mutex_unlock(&file->writing_lock);
	info->flags |= O_CREAT;
	handle = new_handle(request, file, info);
	if (fuse_reply_create(request, &entry, info))
		close_handle(handle);
}

/* Returns how many bytes it has read. */
static ssize_t read_file(struct handle *handle, u8 *data, u64 offset, size_t bytes)
{
	const struct file *file = handle->file;
	ssize_t got;

	if (file->abandoned)
		return fail_as(ESTALE, "what was written to it could not be stored");
	if (file->staged >= 0) {
		got = pread(file->staged, data, bytes, (off_t)offset);
		return got < 0 ? fail("cannot read a temporary file: %m") : got;
	}
	bytes = MIN(bytes, file->title_bytes - MIN(file->title_bytes, offset));
	return bytes && reading_read(handle->reading, data, offset, bytes) ? -1 : (ssize_t)bytes;
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t bytes, off_t offset,
		    struct fuse_file_info *info)
{
	u8 *data = resize(NULL, MAX(bytes, 1), 1);
	ssize_t got;

	request_begin(request);
	got = read_file(handle_of(info), data, offset, bytes);
	if (got < 0)
		reply_result(request, -1);
	else
		fuse_reply_buf(request, (const char *)data, got);
	free(data);
}

static void on_write(fuse_req_t request, fuse_ino_t inode, const char *data, size_t bytes,
		     off_t offset, struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);
	struct file *file = handle->file;
	int err;

	request_begin(request);
	pthread_mutex_lock(&file->writing_lock);
	err = staging_write(file, data, offset, bytes);
	if (info->writepage)
		file->closed = handle->was_closed;
	else
		handle->writer = fuse_req_ctx(request)->pid;
	pthread_mutex_unlock(&file->writing_lock);
	if (err)
		reply_result(request, err);
	else
		fuse_reply_write(request, bytes);
}

static bool has_thread(pid_t process, pid_t thread)
{
	char *path = format_string("/proc/%d/task/%d", process, thread);
	bool has = !access(path, F_OK);

	free(path);
	return has;
}

/* Every child of a writer closes its copy of the descriptor, and the file is not complete for that. */
static bool is_bystander(pid_t closer, pid_t writer)
{
	return closer && writer && closer != writer && has_thread(writer, writer) &&
	       has_thread(closer, closer) && !has_thread(closer, writer);
}

/*
 * A shell opens a file, moves the descriptor and closes the first, all before it writes. An empty file
 * waits for its release, so that it does not replace the old one until the new bytes have been stored.
 */
static void on_flush(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct handle *handle = handle_of(info);
	struct file *file = handle->file;
	int err = 0;

	request_begin(request);
	if (handle->writes) {
		pthread_mutex_lock(&file->writing_lock);
		if (file->dirty && file->attributes.bytes &&
		    !is_bystander(fuse_req_ctx(request)->pid, handle->writer))
			err = staging_store(file);
		handle->was_closed = true;
		file->closed = !err;
		pthread_mutex_unlock(&file->writing_lock);
	}
	reply_result(request, err);
}

static void on_release(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	request_begin(request);
	close_handle(handle_of(info));
	reply_result(request, 0);
}

static void on_fsyncdir(fuse_req_t request, fuse_ino_t inode, int only_data,
			struct fuse_file_info *info)
{
	struct mount *mount = request_begin(request);

	reply_result(request, mount->settings->read_only ? 0 : stores_settle(mount->stores));
}

static void on_fsync(fuse_req_t request, fuse_ino_t inode, int only_data,
		     struct fuse_file_info *info)
{
	struct file *file = handle_of(info)->file;
	int err;

	request_begin(request);
	pthread_mutex_lock(&file->writing_lock);
	err = staging_store(file);
	pthread_mutex_unlock(&file->writing_lock);
	if (err)
		reply_result(request, err);
	else
		on_fsyncdir(request, inode, only_data, NULL);
}

void file_ops_fill(struct fuse_lowlevel_ops *ops)
{
	ops->open = on_open;
	ops->create = on_create;
	ops->read = on_read;
	ops->write = on_write;
	ops->flush = on_flush;
	ops->release = on_release;
	ops->fsync = on_fsync;
	ops->fsyncdir = on_fsyncdir;
}
