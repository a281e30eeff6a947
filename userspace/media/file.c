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

/* A time that does not fit, before 1678 or after 2262, becomes the nearest that does. */
s64 media_modified_ns(const struct stat *st)
{
	s64 most_s = INT64_MAX / (s64)NS_PER_S - 1;

	return MAX(MIN(st->st_mtim.tv_sec, most_s), -most_s) * (s64)NS_PER_S + st->st_mtim.tv_nsec;
}

/* Takes @fd over, even if it fails. */
static int adopt(struct media *media, int fd, const char *path)
{
	struct stat st;

	if (fstat(fd, &st) || !S_ISREG(st.st_mode)) {
		close(fd);
		return fail("it is not a regular file");
	}
	*media = (struct media){ path, fd, st.st_size, media_modified_ns(&st) };
	return 0;
}

int media_open(struct media *media, const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);

	return fd < 0 ? fail("%m") : adopt(media, fd, path);
}

static int cannot_spool(const char *directory)
{
	return fail("cannot keep it in %s until it ends: %m; set TMPDIR to a directory with room",
		    directory);
}

static int copy_all(int from, int to, const char *directory)
{
	u8 *buffer = allocate(SPOOL_BUFFER_BYTES, 1);
	ssize_t got;
	int err = 0;

	while (!err && (got = read(from, buffer, SPOOL_BUFFER_BYTES)))
		err = got < 0			 ? fail("cannot read it: %m") :
		      write_all(to, buffer, got) ? cannot_spool(directory) :
						   0;
	free(buffer);
	return err;
}

/* Where a title goes depends on all of its schedule, so nothing can be stored until the pipe ends. */
int media_spool(struct media *media, int fd, const char *path)
{
	const char *directory = getenv("TMPDIR") ?: SPOOL_DIRECTORY;
	char *name = format_string("%s/exedra.XXXXXX", directory);
	int spool = mkostemp(name, O_CLOEXEC);

	if (spool >= 0)
		unlink(name);
	free(name);
	if (spool < 0)
		return cannot_spool(directory);
	if (!copy_all(fd, spool, directory))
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
	if (fstat(media->fd, &st) || media_modified_ns(&st) != media->modified_ns)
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
