/* SPDX-License-Identifier: GPL-2.0 */
/* Making a disk, on each kernel that the tests boot. */
#ifndef SIMDISK_COMPAT_H
#define SIMDISK_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>

/* What a SATA drive behind AHCI reports. */
#define SIMDISK_MAX_SECTORS 65535
#define SIMDISK_MAX_SEGMENTS 168
#define SIMDISK_MAX_DISCARD_SECTORS (SZ_1G >> SECTOR_SHIFT)

#ifndef EXEDRA_HAVE_SHOULD_MERGE
#define BLK_MQ_F_SHOULD_MERGE 0
#endif

static inline void simdisk_timer_setup(struct hrtimer *timer,
				       enum hrtimer_restart (*function)(struct hrtimer *timer))
{
#ifdef EXEDRA_HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, function, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = function;
#endif
}

static inline struct gendisk *simdisk_alloc_disk(struct blk_mq_tag_set *tags, u32 sector_bytes,
						 void *data)
{
#ifdef BLK_FEAT_ROTATIONAL
	struct queue_limits limits = {
		.logical_block_size = sector_bytes,
		.max_hw_sectors = SIMDISK_MAX_SECTORS,
		.max_segments = SIMDISK_MAX_SEGMENTS,
		.max_hw_discard_sectors = SIMDISK_MAX_DISCARD_SECTORS,
		.features = BLK_FEAT_ROTATIONAL | BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA,
	};

	return blk_mq_alloc_disk(tags, &limits, data);
#else
	struct gendisk *disk = blk_mq_alloc_disk(tags, data);

	if (IS_ERR(disk))
		return disk;
	blk_queue_logical_block_size(disk->queue, sector_bytes);
	blk_queue_max_hw_sectors(disk->queue, SIMDISK_MAX_SECTORS);
	blk_queue_max_segments(disk->queue, SIMDISK_MAX_SEGMENTS);
	blk_queue_max_discard_sectors(disk->queue, SIMDISK_MAX_DISCARD_SECTORS);
	disk->queue->limits.discard_granularity = sector_bytes;
	blk_queue_write_cache(disk->queue, true, true);
	return disk;
#endif
}

#endif
