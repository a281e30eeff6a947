// SPDX-License-Identifier: GPL-2.0
/* Making and removing the simulated disks. */
#include <linux/module.h>

#include "compat.h"
#include "simdisk.h"

static char *disks[SIMDISK_MAX_DISKS];
static int nr_disks;
module_param_array(disks, charp, &nr_disks, 0444);
MODULE_PARM_DESC(
	disks,
	"each disk's model: cheetah, cheetah-half or nearline, with -4k for 4096-byte sectors");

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

static int make_disk(int index)
{
	const char *suffix = strstr(disks[index], "-4k") ?: strchr(disks[index], 0);
	const struct simdisk_model *model = simdisk_model_find(disks[index], suffix - disks[index]);
	struct simdisk *sim;
	int err;

	if (!model || (*suffix && strcmp(suffix, "-4k"))) {
		pr_err("simdisk: no model '%s'\n", disks[index]);
		return -EINVAL;
	}
	sim = kzalloc(sizeof(*sim), GFP_KERNEL);
	if (!sim)
		return -ENOMEM;
	xa_init(&sim->pages);
	xa_init(&sim->durable);
	simdisk_mechanism_init(&sim->mechanism, model);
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

	sim->disk = simdisk_alloc_disk(&sim->tags, *suffix ? SZ_4K : SECTOR_SIZE, sim);
	err = PTR_ERR_OR_ZERO(sim->disk);
	if (err)
		goto free_tags;
	sim->disk->fops = &fops;
	sim->disk->private_data = sim;
	snprintf(sim->disk->disk_name, DISK_NAME_LEN, "simdisk%d", index);
	set_capacity(sim->disk, round_down(model->bytes, SZ_4K) >> SECTOR_SHIFT);
	err = device_add_disk(NULL, sim->disk, simdisk_groups);
	if (err)
		goto put_disk;
	simdisk_disks[index] = sim;
	return 0;

put_disk:
	put_disk(sim->disk);
free_tags:
	blk_mq_free_tag_set(&sim->tags);
free_sim:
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
