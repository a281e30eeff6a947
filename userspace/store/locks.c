// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/thread.h"
#include "store/locks.h"

#define WAIT_TRIES 3000
#define WAIT_US 100000

int locks_open(const char *state_dir)
{
	char *path = format_string("%s/locks", state_dir);
	int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, S_IRUSR | S_IWUSR);

	if (fd < 0 && errno == ELOOP)
		error_set("%s is a link; remove the link", path);
	else if (fd < 0)
		error_set("cannot open %s: %m; run as the array's owner", path);
	free(path);
	return fd;
}

int locks_open_again(int fd)
{
	int again = open_again(fd, O_RDWR);

	return again < 0 ? fail("cannot open the array's locks again: %m") : again;
}

bool locks_set(int fd, s64 which, enum lock_kind kind)
{
	static const short types[] = {
		[LOCK_NONE] = F_UNLCK, [LOCK_SHARED] = F_RDLCK, [LOCK_SOLE] = F_WRLCK
	};
	struct flock lock = { .l_type = types[kind], .l_start = which, .l_len = 1 };

	return !fcntl(fd, F_OFD_SETLK, &lock);
}

/* Its holder may be stuck in a hung disk. */
static int wait_for_labels(int fd)
{
	for (int i = 0; i < WAIT_TRIES; i++) {
		if (locks_set(fd, LOCK_LABELS, LOCK_SOLE))
			return 0;
		usleep(WAIT_US);
	}
	return fail("another process has been writing labels for minutes; is a disk hung?");
}

int locks_with_labels(int fd, int (*work)(void *context), void *context)
{
	int priority, result;

	if (wait_for_labels(fd))
		return -1;
	priority = thread_raise_io();
	result = work(context);
	locks_set(fd, LOCK_LABELS, LOCK_NONE);
	thread_restore_io(priority);
	return result;
}

bool locks_are_held(int fd, s64 which)
{
	struct flock lock = { .l_type = F_WRLCK, .l_start = which, .l_len = 1 };

	return !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;
}
