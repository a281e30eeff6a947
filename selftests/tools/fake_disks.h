/* SPDX-License-Identifier: GPL-2.0 */
/* Disks in memory. These functions take the place of disk/device.c and disk/wipe.c at link time. */
#ifndef SELFTESTS_FAKE_DISKS_H
#define SELFTESTS_FAKE_DISKS_H

#include <pthread.h>
#include <assert.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/wipe.h"
#include "store/survey.h"

#define MOST_FAKE_DISKS 10

/* A disk's path is its number. */
static struct fake_disk {
	int fd;
	u64 bytes; /* zero if there is none */
	bool absent;
	bool taken; /* by another program, which has left its signature */
} fake_disks[MOST_FAKE_DISKS];

/* So many more writes are made, on all the disks together. Only half of the last one is. */
static u64 writes_left = UINT64_MAX;
/* What is written from this byte of a disk on is thrown away. */
static u64 kept_bytes = UINT64_MAX;

static inline void fake_disk_new(u32 number, u64 bytes)
{
	struct fake_disk *disk = &fake_disks[number];

	if (disk->bytes)
		close(disk->fd);
	*disk = (struct fake_disk){ bytes ? memfd_create("disk", 0) : -1, bytes };
	if (bytes && ftruncate(disk->fd, (off_t)bytes))
		abort();
}

int device_open(struct device *device, const char *path, int flags)
{
	const struct fake_disk *disk = &fake_disks[*path - '0'];

	*device = (struct device){};
	if (!disk->bytes || disk->absent)
		return fail("there is no disk %s", path);
	*device = (struct device){ format_string("%s", path), dup(disk->fd), disk->bytes,
				   format_string("/dev/null/%s", path), disk->bytes };
	return 0;
}

int device_reopen(struct device *device, int flags)
{
	return 0;
}

int device_lock(const struct device *device, bool exclusive)
{
	return 0;
}

void device_close(struct device *device)
{
	if (device->path)
		close(device->fd);
	free(device->path);
	free(device->drive_sysfs);
	*device = (struct device){};
}

int device_read(const struct device *device, void *data, size_t bytes, u64 offset)
{
	return pread(device->fd, data, bytes, (off_t)offset) == (ssize_t)bytes ? 0 : -1;
}

int device_write(const struct device *device, const void *data, size_t bytes, u64 offset)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	u64 left;

	assert(offset + bytes <= device->bytes);
	pthread_mutex_lock(&lock);
	left = writes_left;
	writes_left -= left > 0;
	pthread_mutex_unlock(&lock);
	if (left == 1)
		bytes /= 2;
	if (left && offset < kept_bytes &&
	    pwrite(device->fd, data, bytes, (off_t)offset) != (ssize_t)bytes)
		return fail("cannot write: %m");
	return left > 1 ? 0 : fail("the power is off");
}

int device_sync(const struct device *device)
{
	return 0;
}

u64 device_setting(const struct device *device, const char *name)
{
	return 0;
}

void device_scheduler(const struct device *device, char *name, int size)
{
	*name = '\0';
}

int device_set(const struct device *device, const char *name, const char *value)
{
	return 0;
}

char *device_node_of(const char *sysfs_name)
{
	return format_string("%s", sysfs_name);
}

char **device_list(u32 *count)
{
	*count = 0;
	return NULL;
}

int wipe_open(struct device *device, const char *path)
{
	return device_open(device, path, 0);
}

int wipe_check_signatures(const struct device *device)
{
	return fake_disks[*device->path - '0'].taken ? fail("%s holds something", device->path) : 0;
}

int wipe_device(const struct device *device, size_t head_bytes)
{
	return 0;
}

/* This and the next take the place of store/survey.c, which forks. */
void survey_take(struct survey *survey, char *const *paths)
{
	*survey = (struct survey){ allocate(MOST_FAKE_DISKS, sizeof(struct sighting)) };
	for (char path[] = "0"; *path < '0' + MOST_FAKE_DISKS; (*path)++) {
		struct sighting *sighting = &survey->sightings[survey->count];

		if ((paths && strcmp(*paths, path)) || device_open(&sighting->device, path, 0))
			continue;
		sighting->has_first_label = true;
		if (label_read(&sighting->device, &sighting->label, &sighting->roster) ==
		    LABEL_VALID)
			survey->count++;
		else
			device_close(&sighting->device);
	}
}

void survey_free(struct survey *survey)
{
	for (u32 i = 0; i < survey->count; i++)
		device_close(&survey->sightings[i].device);
	free(survey->sightings);
	*survey = (struct survey){};
}

#endif
