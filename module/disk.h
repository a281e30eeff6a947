/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_DISK_H
#define EXEDRA_DISK_H

#include <linux/blkdev.h>

#include "array.h"
#include "lane.h"

struct exedra_job;

/*
 * One attempt to read an extent from a disk, which owns it. It holds its
 * blocks until its last bio is back, even if its jobs are gone by then, so a
 * drive never writes to a block that has been given to somebody else.
 */
struct exedra_fetch {
	struct exedra_disk *disk;
	struct list_head jobs; /* several, if they want the same extent in one sweep */
	struct rb_node node; /* in the calendar, until its sweep starts */
	struct list_head link; /* then in the sweep */
	u64 round;
	sector_t sector;
	u32 blocks;
	u32 first_block; /* EXEDRA_NO_BLOCK until it is started */
	u32 next_block; /* holds the first page that no bio has yet */
	u32 pages_submitted;
	u32 bios;
	int status;

	/* Bios that have ended since the worker last looked, under the disk's done_lock. */
	struct list_head done_link;
	u32 done_bios;
	int done_status;
};

/* A member of an array, which it lives as long as. The array's lock guards it. */
struct exedra_disk {
	struct exedra_array *array;
	u32 index;
	struct file *file;
	struct block_device *bdev;
	sector_t sectors; /* as added: a disk that vanishes shrinks, and its reads then fail */
	struct exedra_lane *lane;
	struct work_struct sweeper;

	struct rb_root_cached calendar; /* by round, then by sector */
	struct list_head unsubmitted; /* the rest of this sweep, ascending */
	struct list_head submitted;
	bool sweeping;
	u64 sweep_round;
	u64 sweep_start_ns;
	sector_t head; /* where the last bio ends */
	u32 bios;
	struct exedra_disk_stats stats;

	spinlock_t done_lock; /* guards @done, which interrupts add to */
	struct list_head done;
};

/* disk.c */
int exedra_disk_add(struct exedra_array *array, struct exedra_disk_add *args);
void exedra_disk_drain(struct exedra_disk *disk);
void exedra_disk_destroy(struct exedra_disk *disk);

/* fetch.c; all are called with the array's lock held. */
int exedra_fetch_create(struct exedra_job *job, struct exedra_disk *disk, sector_t sector);
void exedra_fetch_leave(struct exedra_job *job);
void exedra_fetch_join_sweep(struct exedra_fetch *fetch);
struct bio *exedra_fetch_next_bio(struct exedra_fetch *fetch);
u32 exedra_fetch_reap(struct exedra_disk *disk);

/* sweep.c */
void exedra_sweep_work(struct work_struct *work);

static inline void exedra_sweep_wake(struct exedra_disk *disk)
{
	queue_work(disk->array->sweepers, &disk->sweeper);
}

#endif
