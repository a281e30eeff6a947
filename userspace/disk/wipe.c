// SPDX-License-Identifier: GPL-2.0
#include <blkid/blkid.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/identity.h"
#include "disk/wipe.h"

/* libblkid reads and writes unaligned, so direct I/O is off while a probe lives. */
static blkid_probe start_probe(const struct device *device)
{
	blkid_probe probe = blkid_new_probe();

	if (!probe || fcntl(device->fd, F_SETFL, 0) ||
	    blkid_probe_set_device(probe, device->fd, 0, 0)) {
		blkid_free_probe(probe);
		return fail_null("cannot examine %s: %m", device->path);
	}
	blkid_probe_enable_superblocks(probe, true);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC |
							 BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, true);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static void end_probe(const struct device *device, blkid_probe probe)
{
	blkid_free_probe(probe);
	fcntl(device->fd, F_SETFL, O_DIRECT);
}

int wipe_check_signatures(const struct device *device)
{
	const char *type = "unknown";
	blkid_probe probe;
	int result, err = 0;

	probe = start_probe(device);
	if (!probe)
		return -1;
	result = blkid_do_probe(probe);
	if (result < 0)
		err = fail("cannot tell what %s holds: %m", device->path);
	else if (!result && !blkid_probe_lookup_value(probe, "PTTYPE", &type, NULL))
		err = fail("%s holds a partition table (%s); " HOW_TO_FORCE, device->path, type);
	else if (!result && blkid_probe_lookup_value(probe, "TYPE", &type, NULL) <= 0)
		err = fail("%s holds a file system or volume (%s); " HOW_TO_FORCE, device->path,
			   type);
	end_probe(device, probe);
	return err;
}

static int check_kind(const struct device *device)
{
	char *queues = format_string("%s/mq", device->drive_sysfs);
	bool stacked = access(queues, F_OK);

	free(queues);
	if (stacked)
		return fail(
			"%s has no I/O scheduler, as with LVM or MD; give the disks beneath it. For NVMe, set nvme_core.multipath=N",
			device->path);
	if (device_setting(device, "queue/nr_zones"))
		return fail("%s is a zoned device, which Exedra cannot use", device->path);
	return 0;
}

int wipe_open(struct device *device, const char *path)
{
	if (device_open(device, path, O_RDWR | O_EXCL))
		return -1;
	if (check_kind(device) || device_check_other_paths(device) || device_lock(device, true)) {
		device_close(device);
		return -1;
	}
	return 0;
}

/* Signatures lie at the end of a disk too, and would invite a mount or a repair. */
int wipe_device(const struct device *device, size_t head_bytes)
{
	blkid_probe probe = start_probe(device);
	void *zeroes;
	int err = 0;

	if (!probe)
		return -1;
	while (!err && !blkid_do_probe(probe))
		if (blkid_do_wipe(probe, false))
			err = fail("cannot wipe %s: %m", device->path);
	end_probe(device, probe);
	zeroes = allocate_aligned(head_bytes);
	err = err ?: device_write(device, zeroes, head_bytes, 0) ?: device_sync(device);
	free(zeroes);
	/* This fails on a partition, which has none to forget. */
	ioctl(device->fd, BLKRRPART);
	return err;
}
