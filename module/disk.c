// SPDX-License-Identifier: GPL-2.0
/* Taking a disk into an array, and letting it go. */
#include <linux/file.h>
#include <linux/slab.h>

#include "disk.h"

/* Those in the drive, and the next. With these the worker never waits for memory. */
#define RESERVED_BIOS (EXEDRA_MAX_STUCK_READS + 1)

static int check_file(struct file *file, const struct exedra_pool *pool)
{
	struct block_device *bdev;

	/* The second test refuses a file that only looks like a device, as in FUSE. */
	if (!S_ISBLK(file_inode(file)->i_mode) || !sb_is_blkdev_sb(file->f_mapping->host->i_sb))
		return -ENOTBLK;
	if (!(file->f_mode & FMODE_READ))
		return -EBADF;
	bdev = I_BDEV(file->f_mapping->host);
	if (!queue_is_mq(bdev_get_queue(bdev)) || bdev_is_zoned(bdev) ||
	    bdev_logical_block_size(bdev) > exedra_pool_grain_bytes(pool))
		return -EOPNOTSUPP;
	return 0;
}

static int publish(struct exedra_array *array, struct exedra_disk *disk, u32 *index)
{
	u32 i = 0;

	mutex_lock(&array->lock);
	while (i < EXEDRA_MAX_DISKS && array->disks[i])
		i++;
	if (i < EXEDRA_MAX_DISKS) {
		disk->index = i;
		*index = i;
		/* The clock must see the disk whole. */
		smp_store_release(&array->disks[i], disk);
		exedra_sweep_wake(disk);
	}
	mutex_unlock(&array->lock);
	return i < EXEDRA_MAX_DISKS ? 0 : -ENOSPC;
}

int exedra_disk_add(struct exedra_array *array, struct exedra_disk_add *args)
{
	const struct exedra_timing timing = { array->round_ns, args->access_ns, args->bytes_per_s };
	struct file *file = fget(args->fd);
	struct exedra_disk *disk;
	int err;

	if (!file)
		return -EBADF;
	err = check_file(file, &array->pool);
	if (err)
		goto put_file;
	err = -ENOMEM;
	disk = kzalloc(sizeof(*disk), GFP_KERNEL_ACCOUNT);
	if (!disk)
		goto put_file;
	disk->array = array;
	disk->file = file;
	disk->bdev = I_BDEV(file->f_mapping->host);
	disk->sectors = bdev_nr_sectors(disk->bdev);
	INIT_WORK(&disk->sweeper, exedra_sweep_work);
	exedra_submitter_init(&disk->submitter);
	INIT_DELAYED_WORK(&disk->watchdog, exedra_failover_watch);
	INIT_LIST_HEAD(&disk->unsubmitted);
	INIT_LIST_HEAD(&disk->submitted);
	INIT_LIST_HEAD(&disk->sharing);
	spin_lock_init(&disk->done_lock);
	INIT_LIST_HEAD(&disk->done);

	if (bioset_init(&disk->bio_set, RESERVED_BIOS, 0, BIOSET_NEED_BVECS))
		goto free_disk;
	disk->lane = exedra_lane_get(bdev_get_queue(disk->bdev));
	if (!disk->lane)
		goto exit_bio_set;
	err = exedra_lane_claim(disk->lane, &timing);
	if (err)
		goto put_lane;
	err = publish(array, disk, &args->disk);
	if (err)
		goto unclaim;
	return 0;

unclaim:
	exedra_lane_unclaim(disk->lane);
put_lane:
	exedra_lane_put(disk->lane);
exit_bio_set:
	bioset_exit(&disk->bio_set);
free_disk:
	kfree(disk);
put_file:
	fput(file);
	return err;
}

/* Leaves a disk with no fetch, and out of sight. The caller destroys it after unlocking. */
int exedra_disk_detach(struct exedra_disk *disk)
{
	lockdep_assert_held(&disk->array->lock);
	if (disk->bios)
		return -EBUSY;
	exedra_failover_evacuate(disk);
	WRITE_ONCE(disk->array->disks[disk->index], NULL);
	return 0;
}

void exedra_disk_destroy(struct exedra_disk *disk)
{
	/* A tick may still be looking at it. After that, only its own work can queue more. */
	synchronize_rcu_expedited();
	cancel_work_sync(&disk->sweeper);
	cancel_delayed_work_sync(&disk->watchdog);
	exedra_lane_unclaim(disk->lane);
	exedra_lane_put(disk->lane);
	if (disk->next_bio)
		bio_put(disk->next_bio);
	bioset_exit(&disk->bio_set);
	fput(disk->file);
	kfree(disk);
}
