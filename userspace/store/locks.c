// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>

#include "base/error.h"
#include "store/locks.h"

int locks_open(const char *state_dir)
{
	char *path = format_string("%s/locks", state_dir);
	int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);

	if (fd < 0)
		error_set("cannot open %s: %m; run as the array's owner", path);
	free(path);
	return fd;
}

bool locks_set(int fd, s64 which, enum lock_kind kind)
{
	static const short types[] = {
		[LOCK_NONE] = F_UNLCK, [LOCK_SHARED] = F_RDLCK, [LOCK_SOLE] = F_WRLCK
	};
	struct flock lock = { .l_type = types[kind], .l_start = which, .l_len = 1 };

	return !fcntl(fd, F_OFD_SETLK, &lock);
}

bool locks_wait(int fd, s64 which)
{
	return !fcntl(fd, F_OFD_SETLKW,
		      &(struct flock){ .l_type = F_WRLCK, .l_start = which, .l_len = 1 });
}

bool locks_are_held(int fd, s64 which)
{
	struct flock lock = { .l_type = F_WRLCK, .l_start = which, .l_len = 1 };

	return !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;
}
