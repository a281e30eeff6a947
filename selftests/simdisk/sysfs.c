// SPDX-License-Identifier: GPL-2.0
/* Faults and counters, in /sys/block/simdiskN/simdisk/. */
#include "simdisk.h"

struct number {
	struct device_attribute attr;
	size_t offset;
};

static u64 *number_of(struct device *dev, struct device_attribute *attr)
{
	return dev_to_disk(dev)->private_data + container_of(attr, struct number, attr)->offset;
}

static ssize_t number_show(struct device *dev, struct device_attribute *attr, char *page)
{
	return sysfs_emit(page, "%llu\n", READ_ONCE(*number_of(dev, attr)));
}

static ssize_t number_store(struct device *dev, struct device_attribute *attr, const char *page,
			    size_t count)
{
	struct simdisk *sim = dev_to_disk(dev)->private_data;
	u64 value;

	if (kstrtou64(page, 0, &value))
		return -EINVAL;
	spin_lock_irq(&sim->lock);
	WRITE_ONCE(*number_of(dev, attr), value);
	simdisk_drive_resume(sim);
	spin_unlock_irq(&sim->lock);
	return count;
}

static ssize_t corrupt_store(struct device *dev, struct device_attribute *attr, const char *page,
			     size_t count)
{
	u64 sector;

	if (kstrtou64(page, 0, &sector))
		return -EINVAL;
	return simdisk_media_corrupt(dev_to_disk(dev)->private_data, sector) ?: count;
}
static DEVICE_ATTR_WO(corrupt);

#define NUMBER(name, mode) \
	(&(&(struct number){ __ATTR(name, mode, number_show, number_store), \
			     offsetof(struct simdisk, name) }) \
		  ->attr.attr)

static struct attribute *attrs[] = {
	NUMBER(dead, 0644),	     NUMBER(hung, 0644),	   NUMBER(bad_sector, 0644),
	NUMBER(bad_platters, 0644),  NUMBER(volatile_cache, 0644), NUMBER(write_cache_kib, 0644),
	&dev_attr_corrupt.attr,	     NUMBER(slow_percent, 0644),   NUMBER(no_read_ahead, 0644),
	NUMBER(requeue_every, 0644), NUMBER(linger_us, 0644),	   NUMBER(commands, 0444),
	NUMBER(busy_read_ns, 0444),  NUMBER(busy_write_ns, 0444),  NULL,
};

static const struct attribute_group group = {
	.name = "simdisk",
	.attrs = attrs,
};

const struct attribute_group *simdisk_groups[] = { &group, NULL };
