// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/identity.h"

#define MAP_UUID_PREFIX "mpath-"

/* Of the first file that matches. The line is empty if there is none. */
static void read_line(const char *directory, const char *pattern, char line[WWID_BYTES])
{
	char *path = format_string("%s/%s", directory, pattern);
	glob_t found;

	*line = '\0';
	if (!glob(path, 0, NULL, &found)) {
		file_line(found.gl_pathv[0], line, WWID_BYTES);
		globfree(&found);
	}
	free(path);
}

static bool is_map(const char *directory, const char *uuid_pattern)
{
	char uuid[WWID_BYTES];

	read_line(directory, uuid_pattern, uuid);
	return !strncmp(uuid, MAP_UUID_PREFIX, strlen(MAP_UUID_PREFIX));
}

/* USB has no second paths, and many of its enclosures give all their drives one number. */
void device_identify(struct device *device)
{
	const char *drive = device->drive_sysfs;

	device->is_map = is_map(drive, "dm/uuid");
	read_line(drive, device->is_map ? "slaves/*/device/wwid" : "device/wwid", device->wwid);
	if (!*device->wwid)
		read_line(drive, device->is_map ? "slaves/*/wwid" : "wwid", device->wwid);
	if (strstr(drive, "/usb"))
		*device->wwid = '\0';
}

bool device_is_same_drive(const struct device *one, const struct device *other)
{
	return !strcmp(one->drive_sysfs, other->drive_sysfs) ||
	       (*one->wwid && !strcmp(one->wwid, other->wwid));
}

bool device_is_same_place(const struct device *one, const struct device *other)
{
	return device_is_same_drive(one, other) && one->offset_bytes == other->offset_bytes &&
	       one->bytes == other->bytes;
}

char *device_true_path(const char *path)
{
	char *directory, *real, *result = NULL, number[WWID_BYTES];
	struct stat st;

	if (stat(path, &st) || !S_ISBLK(st.st_mode))
		return fail_null("%s is not a block device", path);
	directory = format_string("/sys/dev/block/%u:%u", major(st.st_rdev), minor(st.st_rdev));
	read_line(directory, is_map(directory, "holders/*/dm/uuid") ? "holders/*/dev" : "dev",
		  number);
	free(directory);
	directory = format_string("/sys/dev/block/%s", number);
	real = *number ? realpath(directory, NULL) : NULL;
	if (real)
		result = device_node_of(strrchr(real, '/') + 1);
	free(real);
	free(directory);
	return result ?: fail_null("cannot find %s in sysfs", path);
}

/* A map holds its own paths, and is itself held by whoever uses it. */
static bool is_held_path(const struct device *device, const char *path)
{
	struct device other;
	bool overlaps;
	int fd;

	if (device_open(&other, path, O_RDONLY))
		return false;
	overlaps = device_is_same_drive(device, &other) && !device->is_map &&
		   strcmp(device->drive_sysfs, other.drive_sysfs) &&
		   device->offset_bytes < other.offset_bytes + other.bytes &&
		   other.offset_bytes < device->offset_bytes + device->bytes &&
		   (other.offset_bytes || !device->offset_bytes);
	device_close(&other);
	if (!overlaps)
		return false;
	fd = open(path, O_RDONLY | O_EXCL | O_NONBLOCK | O_CLOEXEC);
	if (fd >= 0)
		close(fd);
	return fd < 0 && errno == EBUSY;
}

int device_check_other_paths(const struct device *device)
{
	u32 count;
	char **paths = device_list(&count);
	int err = 0;

	for (u32 i = 0; i < count; i++) {
		if (!err && *device->wwid && is_held_path(device, paths[i]))
			err = fail("%s is another path to %s, which is in use", device->path,
				   paths[i]);
		free(paths[i]);
	}
	free(paths);
	return err;
}
