// SPDX-License-Identifier: GPL-2.0
/* Making and removing the simulated disks. */
#include <linux/module.h>

#include "compat.h"
#include "simdisk.h"

static char *disks[SIMDISK_MAX_DISKS];
static int nr_disks;
module_param_array(disks, charp, &nr_disks, 0444);
MODULE_PARM_DESC(disks,
		 "each disk's model or file of measurements, with -4k for 4096-byte sectors");

static bool show_arms = true;
module_param(show_arms, bool, 0444);
MODULE_PARM_DESC(show_arms, "a drive with two arms has independent_access_ranges (Y)");

static uint queue_depth = 32;
module_param(queue_depth, uint, 0444);
MODULE_PARM_DESC(queue_depth, "commands that a drive accepts at once (32)");

static uint hw_queues = 1;
module_param(hw_queues, uint, 0444);
MODULE_PARM_DESC(hw_queues, "hardware queues of each drive (1)");

struct simdisk *simdisk_disks[SIMDISK_MAX_DISKS];

static const struct block_device_operations fops = {
	.owner = THIS_MODULE,
};

static int load_geometry(struct simdisk_geometry *geometry, const char *name)
{
	int err = *name == '/' ? simdisk_measured_load(geometry, name) :
				 simdisk_formula_load(geometry, name);

	if (err)
		pr_err("simdisk: cannot load the model '%s': %pe\n", name, ERR_PTR(err));
	return err;
}

static int announce_arms(struct gendisk *disk, const struct simdisk_geometry *geometry)
{
	struct blk_independent_access_ranges *ranges;
	u32 i;

	if (geometry->arms == 1 || !show_arms)
		return 0;
	ranges = disk_alloc_independent_access_ranges(disk, geometry->arms);
	if (!ranges)
		return -ENOMEM;
	for (i = 0; i < geometry->arms; i++) {
		ranges->ia_range[i].nr_sectors = geometry->arm_bytes >> SECTOR_SHIFT;
		ranges->ia_range[i].sector = i * ranges->ia_range[i].nr_sectors;
	}
	disk_set_independent_access_ranges(disk, ranges);
	return 0;
}

/* Takes the suffix off @name, and returns the size of a sector. */
static u32 cut_suffix(char *name)
{
	char *suffix = strrchr(name, '-');

	if (!suffix || strcmp(suffix, "-4k"))
		return SECTOR_SIZE;
	*suffix = 0;
	return SZ_4K;
}

static int make_disk(int index)
{
	struct simdisk *sim = kzalloc(sizeof(*sim), GFP_KERNEL);
	struct simdisk_geometry *geometry;
	char name[NAME_MAX];
	u32 sector_bytes;
	int err;

	if (!sim)
		return -ENOMEM;
	geometry = &sim->mechanism.geometry;
	strscpy(name, disks[index], sizeof(name));
	sector_bytes = cut_suffix(name);
	err = load_geometry(geometry, name);
	if (err)
		goto free_sim;
	xa_init(&sim->pages);
	xa_init(&sim->durable);
	simdisk_drive_init(sim);

	sim->tags.ops = &simdisk_drive_ops;
	sim->tags.nr_hw_queues = hw_queues;
	sim->tags.queue_depth = queue_depth;
	sim->tags.numa_node = NUMA_NO_NODE;
	sim->tags.cmd_size = sizeof(struct simdisk_command);
	sim->tags.flags = BLK_MQ_F_SHOULD_MERGE;
	err = blk_mq_alloc_tag_set(&sim->tags);
	if (err)
		goto free_sim;

	sim->disk = simdisk_alloc_disk(&sim->tags, sector_bytes, sim);
	err = PTR_ERR_OR_ZERO(sim->disk);
	if (err)
		goto free_tags;
	sim->disk->fops = &fops;
	sim->disk->private_data = sim;
	snprintf(sim->disk->disk_name, DISK_NAME_LEN, "simdisk%d", index);
	set_capacity(sim->disk,
		     round_down(geometry->arms * geometry->arm_bytes, SZ_4K) >> SECTOR_SHIFT);
	err = announce_arms(sim->disk, geometry) ?:
						   device_add_disk(NULL, sim->disk, simdisk_groups);
	if (err)
		goto put_disk;
	simdisk_disks[index] = sim;
	return 0;

put_disk:
	put_disk(sim->disk);
free_tags:
	blk_mq_free_tag_set(&sim->tags);
free_sim:
	kvfree(geometry->data);
	kfree(sim);
	return err;
}

static void remove_disks(void)
{
	int i;

	for (i = 0; i < nr_disks && simdisk_disks[i]; i++) {
		struct simdisk *sim = simdisk_disks[i];

		mutex_lock(&simdisk_media_lock);
		simdisk_disks[i] = NULL;
		mutex_unlock(&simdisk_media_lock);
		del_gendisk(sim->disk);
		simdisk_drive_stop(sim);
		put_disk(sim->disk);
		blk_mq_free_tag_set(&sim->tags);
		simdisk_media_free(sim);
		kvfree(sim->mechanism.geometry.data);
		kfree(sim);
	}
}

static int __init simdisk_init(void)
{
	int i, err = 0;

	for (i = 0; i < nr_disks && !err; i++)
		err = make_disk(i);
	if (err)
		remove_disks();
	return err;
}

module_init(simdisk_init);
module_exit(remove_disks);
MODULE_DESCRIPTION("Simulated hard disks for Exedra's tests");
MODULE_LICENSE("GPL");
