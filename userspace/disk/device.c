// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/identity.h"

#define BLOCK_CLASS "/sys/class/block"
/* udev holds a lock on a disk while it probes it. */
#define LOCK_TRIES 40
#define LOCK_WAIT_US 50000
/* The driver of a mirror's disk retries nothing: see drive_fail_fast(). */
#define TRANSFER_TRIES 2

static u64 read_number(const char *directory, const char *name)
{
	char *path = format_string("%s/%s", directory, name);
	u64 number = file_number(path);

	free(path);
	return number;
}

static int describe(struct device *device)
{
	struct stat st;
	char *link;

	if (fstat(device->fd, &st) || !S_ISBLK(st.st_mode) ||
	    ioctl(device->fd, BLKGETSIZE64, &device->bytes))
		return fail("%s is not a block device; give a disk or a partition", device->path);
	link = format_string("/sys/dev/block/%u:%u", major(st.st_rdev), minor(st.st_rdev));
	device->drive_sysfs = realpath(link, NULL);
	free(link);
	if (!device->drive_sysfs)
		return fail("cannot find %s in sysfs: %m", device->path);
	if (read_number(device->drive_sysfs, "partition")) {
		device->offset_bytes = read_number(device->drive_sysfs, "start") * SECTOR_BYTES;
		*strrchr(device->drive_sysfs, '/') = '\0';
	}
	device->drive_bytes = read_number(device->drive_sysfs, "size") * SECTOR_BYTES;
	device_identify(device);
	if (fcntl(device->fd, F_SETFL, O_DIRECT))
		return fail("%s refuses direct I/O: %m", device->path);
	return 0;
}

int device_adopt(struct device *device, const char *path, int fd)
{
	*device = (struct device){ format_string("%s", path), fd };
	if (describe(device)) {
		device_close(device);
		return -1;
	}
	return 0;
}

int device_open(struct device *device, const char *path, int flags)
{
	/* Without O_NONBLOCK, a mere look closes a tray or waits on a FIFO. */
	*device = (struct device){ .fd = open(path, flags | O_NONBLOCK | O_CLOEXEC) };
	if (device->fd < 0 && errno == EBUSY)
		return fail("%s is in use: it is mounted, or held by exedrad or another program",
			    path);
	if (device->fd < 0)
		return fail("cannot open %s: %m", path);
	return device_adopt(device, path, device->fd);
}

/* Through the descriptor, since the name may be another disk's by now. */
int device_reopen(struct device *device, int flags)
{
	int fd = open_again(device->fd, flags | O_DIRECT);

	if (fd < 0)
		return fail("cannot open %s: %m%s", device->path,
			    errno == EBUSY ? "; is exedrad running already?" : "");
	close(device->fd);
	device->fd = fd;
	return device_lock(device, false);
}

void device_close(struct device *device)
{
	if (device->path)
		close(device->fd);
	free(device->path);
	free(device->drive_sysfs);
	*device = (struct device){};
}

int device_lock(const struct device *device, bool exclusive)
{
	for (int i = 0; i < LOCK_TRIES; i++) {
		if (!flock(device->fd, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB))
			return 0;
		usleep(LOCK_WAIT_US);
	}
	return fail("%s is in use: another program has locked it", device->path);
}

/* Returns -1 with errno set, unless @done is all of the @bytes. */
static int check_done(ssize_t done, size_t bytes)
{
	if (done == (ssize_t)bytes)
		return 0;
	if (done >= 0)
		errno = EIO;
	return -1;
}

int device_read(const struct device *device, void *data, size_t bytes, u64 offset)
{
	ssize_t done = -1;

	for (int i = 0; i < TRANSFER_TRIES && done < 0; i++)
		done = pread(device->fd, data, bytes, (off_t)offset);
	return check_done(done, bytes) ?
		       fail("cannot read %s at byte %" PRIu64 ": %m", device->path, offset) :
		       0;
}

/* With no @data it is a flush. */
static int put(int fd, const void *data, size_t bytes, u64 offset)
{
	ssize_t done = -1;

	if (!data)
		return fdatasync(fd);
	for (int i = 0; i < TRANSFER_TRIES && done < 0; i++)
		done = pwrite(fd, data, bytes, (off_t)offset);
	return check_done(done, bytes);
}

static int transfer(const struct device *device, const void *data, size_t bytes, u64 offset)
{
	return device->vigil ? vigil_transfer(device->vigil, put, device->fd, data, bytes, offset) :
			       put(device->fd, data, bytes, offset);
}

static int write_once(const struct device *device, const void *data, size_t bytes, u64 offset)
{
	return transfer(device, data, bytes, offset) ?
		       fail("cannot write %s at byte %" PRIu64 ": %m", device->path, offset) :
		       0;
}

int device_write(const struct device *device, const void *data, size_t bytes, u64 offset)
{
	if (!device->burst_bytes || !device_setting(device, "queue/iosched/attached"))
		return write_once(device, data, bytes, offset);
	for (size_t done = 0; done < bytes; done += device->burst_bytes)
		if (write_once(device, (const u8 *)data + done,
			       MIN(bytes - done, device->burst_bytes), offset + done) ||
		    device_sync(device))
			return -1;
	return 0;
}

int device_sync(const struct device *device)
{
	return transfer(device, NULL, 0, 0) ? fail("cannot flush %s: %m", device->path) : 0;
}

u64 device_setting(const struct device *device, const char *name)
{
	return read_number(device->drive_sysfs, name);
}

void device_scheduler(const struct device *device, char *name, int size)
{
	char *path = format_string("%s/queue/scheduler", device->drive_sysfs);
	FILE *file = fopen(path, "re");

	free(path);
	*name = '\0';
	if (!file)
		return;
	while (fgetc(file) != '[' && !feof(file) && !ferror(file))
		continue;
	if (!fgets(name, size, file))
		*name = '\0';
	fclose(file);
	name[strcspn(name, "]")] = '\0';
}

/* Newer kernels refuse to switch a scheduler while another disk of the adapter is being changed. */
static ssize_t write_patiently(int fd, const char *text)
{
	ssize_t done;

	for (int i = 0;
	     (done = write(fd, text, strlen(text))) < 0 && errno == EBUSY && i < LOCK_TRIES; i++)
		usleep(LOCK_WAIT_US);
	return done;
}

int device_set(const struct device *device, const char *name, const char *value)
{
	char *path = format_string("%s/%s", device->drive_sysfs, name);
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	int err = 0;

	if (fd < 0 || write_patiently(fd, value) < 0)
		err = fail("cannot set %s of %s to %s: %m", name, device->path, value);
	if (fd >= 0)
		close(fd);
	free(path);
	return err;
}

char *device_node_of(const char *sysfs_name)
{
	char *path = format_string("/dev/%s", sysfs_name);

	/* sysfs writes a slash in a name as '!'. */
	for (char *mark = strchr(path, '!'); mark; mark = strchr(mark, '!'))
		*mark = '/';
	return path;
}

char **device_list(u32 *count)
{
	struct dirent **entries = NULL;
	int found = scandir(BLOCK_CLASS, &entries, NULL, versionsort);
	char **paths = allocate(MAX(found, 0), sizeof(*paths));

	*count = 0;
	for (int i = 0; i < found; i++) {
		char *name = entries[i]->d_name;
		char *directory = format_string(BLOCK_CLASS "/%s", name);

		if (read_number(directory, "size"))
			paths[(*count)++] = device_node_of(name);
		free(directory);
		free(entries[i]);
	}
	free(entries);
	return paths;
}
