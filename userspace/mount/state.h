/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the files of this folder share. Each calls only those below it:
 *
 *	mount.c		starting, stopping, and the table of operations
 *	tree_ops.c	the operations on names and attributes
 *	listing.c	reading a directory
 *	file_ops.c	the operations on open files
 *	replies.c	answering the kernel
 *	staging.c	files that are being written, and storing them
 *	reading.c	turning the kernel's reads into a few ranges
 *	lane.c		one connection to the daemon
 *	direct.c	reading the disks, when the daemon cannot
 *	files.c		the files that are open
 *	stores.c	the array's disks, and putting changes on them
 *
 * libfuse gives each request a thread, which may wait. The names are all in the catalogue, but for
 * those of new files that have not been stored. A node's number is its inode's, so nothing is kept for
 * what the kernel remembers.
 *
 * Locks are taken in this order: a file's writing_lock, a handle's turn, a file's direct_lock, the
 * editing catalogue, the looking catalogue, files_lock. A read takes neither catalogue.
 */
#ifndef MOUNT_STATE_H
#define MOUNT_STATE_H

#define FUSE_USE_VERSION 312

#include <fuse_lowlevel.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"
#include "mount/mount.h"
#include "store/node_edit.h"
#include "store/title.h"

#define FILE_BUCKETS 1024
#define REMEMBERED_SESSIONS 4096

/* A connection to the catalogue, for one thread at a time. */
struct catalogue {
	pthread_mutex_t lock;
	struct store store;
};

/* A file that is open. The last of its users frees it. */
struct file {
	struct mount *mount;
	s64 inode;
	/* The bytes that it had when it was opened. @pin keeps them, even if the title is removed. */
	s64 title;
	u64 first_byte, title_bytes;
	bool scheduled;
	int pin;

	/* files_lock guards these. Whoever changes any but the first two also has writing_lock. */
	u32 users;
	bool removed;
	struct attributes attributes;
	s64 folder; /* if it has never been stored, the one in which it is @part; or zero */
	char *part;
	LIST_HEAD(, reading) readings;
	LIST_ENTRY(file) link;

	pthread_mutex_t
		writing_lock; /* guards what follows, and is held while the file is stored */
	atomic_int
		staged; /* a temporary file with all of its bytes, from the first write on; or -1 */
	bool dirty; /* it differs from its title */
	bool failed; /* it could not be stored, and has not been written since */
	bool closed; /* a close has succeeded since the last write, so it must not be dropped */
	u32 writing_handles;
	atomic_bool abandoned; /* see files_abandon() */

	pthread_mutex_t direct_lock; /* guards the loading of @stored */
	struct title *stored; /* or NULL */
};

/* The session of a reader who has closed a file, and may open it again to seek. */
struct left_session {
	s64 inode;
	uid_t user;
	u64 session, left_ns;
};

struct mount {
	const struct mount_settings *settings;
	u32 round_ms;
	struct fuse_session *session;
	/* A change may wait for another process, and no lookup should wait behind it. */
	struct catalogue editing, looking;
	/* For reading ahead. To close it sooner than the catalogues would drop SQLite's locks. */
	int catalogue_file;
	_Atomic u64 next_warming_ns;
	struct stores *stores;
	struct worker *evictor;
	atomic_bool stopping;
	/* It rises after each change that this process makes to a name or an attribute. */
	atomic_ulong changes;

	pthread_mutex_t files_lock; /* guards what follows, and the evictor's queue */
	LIST_HEAD(, file) files[FILE_BUCKETS];
	struct left_session left[REMEMBERED_SESSIONS];
	u32 next_left;
};

static inline struct store *catalogue_take(struct catalogue *catalogue)
{
	pthread_mutex_lock(&catalogue->lock);
	return &catalogue->store;
}

static inline void catalogue_give(struct catalogue *catalogue)
{
	pthread_mutex_unlock(&catalogue->lock);
}

#endif
