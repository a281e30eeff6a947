// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "media/file.h"

/* Unlike /tmp, it is seldom in memory. */
#define SPOOL_DIRECTORY "/var/tmp"
#define SPOOL_BUFFER_BYTES MIB

/* Takes @fd over, even if it fails. */
static int adopt(struct media *media, int fd, const char *path)
{
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode)) {
		close(fd);
		return fail("it is not a regular file");
	}
	*media = (struct media){ path, fd, st.st_size, timespec_to_ns(st.st_mtim) };
	return 0;
}

int media_open(struct media *media, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);

	return fd < 0 ? fail("%m") : adopt(media, fd, path);
}

const char *media_spool_directory(void)
{
	return getenv("TMPDIR") ?: SPOOL_DIRECTORY;
}

int media_cannot_spool(void)
{
	return fail_as(
		errno,
		"cannot keep it in %s until it ends: %m; set TMPDIR to a directory with room",
		media_spool_directory());
}

int media_new_spool(void)
{
	char *name = format_string("%s/exedra.XXXXXX", media_spool_directory());
	int spool = mkostemp(name, O_CLOEXEC);

	if (spool >= 0)
		unlink(name);
	free(name);
	return spool < 0 ? media_cannot_spool() : spool;
}

static int copy_all(int from, int to)
{
	u8 *buffer = allocate(SPOOL_BUFFER_BYTES, 1);
	ssize_t got;
	int err = 0;

	while (!err && (got = read(from, buffer, SPOOL_BUFFER_BYTES)))
		err = got < 0			 ? fail("cannot read it: %m") :
		      write_all(to, buffer, got) ? media_cannot_spool() :
						   0;
	free(buffer);
	return err;
}

/* Where a title goes depends on all of its schedule, so nothing can be stored until the pipe ends. */
int media_spool(struct media *media, int fd, const char *path)
{
	int spool = media_new_spool();

	if (spool < 0)
		return -1;
	if (!copy_all(fd, spool))
		return adopt(media, spool, path);
	close(spool);
	return -1;
}

void media_close(struct media *media)
{
	close(media->fd);
	free(media->sequence.round_bytes);
}

static int check_unchanged(const struct media *media)
{
	struct stat st;
	u8 beyond;

	if (pread(media->fd, &beyond, 1, (off_t)media->bytes))
		return fail("it grew while it was being added; wait until it is complete");
	if (fstat(media->fd, &st) || timespec_to_ns(st.st_mtim) != media->modified_ns)
		return fail("it changed while it was being added; wait until it is complete");
	return 0;
}

int media_read(const struct media *media, u8 *data, u64 offset, size_t bytes)
{
	size_t wanted = MIN(bytes, media->bytes - offset);
	ssize_t got = pread(media->fd, data, wanted, (off_t)offset);

	if (got < 0)
		return fail("cannot read it: %m");
	if ((size_t)got < wanted)
		return fail("it shrank while it was being added");
	memset(data + wanted, 0, bytes - wanted);
	return offset + wanted == media->bytes ? check_unchanged(media) : 0;
}
