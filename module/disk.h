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
	struct list_head link; /* then in the sweep, and last in the disk's @sharing */
	bool sharing; /* its data is being copied for its jobs, so share.c frees it */
	u64 round;
	bool urgent;
	sector_t sector;
	u32 blocks;
	u32 first_block; /* EXEDRA_NO_BLOCK until it is started */
	u32 next_block; /* holds the first byte that no bio has yet */
	u32 bytes_submitted;
	u32 bios;
	int status;

	/* Bios that have ended since the worker last looked, under the disk's done_lock. */
	struct list_head done_link;
	u32 done_bios;
	int done_status;
};

/* Belongs to a disk's worker. The timer runs only while that is in exedra_submit(). */
struct exedra_submitter {
	struct hrtimer timer;
	struct task_struct *task;
	u64 nudge_ns;
};

/* A mirrored read goes to the copy whose disk comes first here. */
enum exedra_trust {
	EXEDRA_TRUSTED,
	EXEDRA_STANDING_BY,
	EXEDRA_BYPASSED,
};

/* A member of an array, until it is removed or the array dies. The array's lock guards it. */
struct exedra_disk {
	struct exedra_array *array;
	u32 index;
	struct file *file;
	struct block_device *bdev;
	sector_t sectors; /* as added: a disk that vanishes shrinks, and its reads then fail */
	struct exedra_lane *lane;
	struct work_struct sweeper;
	struct exedra_submitter submitter;
	struct bio_set bio_set; /* its own, so that a hung disk cannot use up another's reserve */
	struct bio *next_bio; /* the worker's, which allocates it before it takes the lock */
	struct delayed_work
		watchdog; /* apart from the sweeper, which a hung disk can put to sleep */
	enum exedra_trust trust;
	u32 group, losses; /* see struct exedra_disk_group */

	struct rb_root_cached calendar; /* the urgent first, then by round, then by sector */
	struct list_head unsubmitted; /* the rest of this sweep, ascending */
	struct list_head submitted;
	struct list_head sharing; /* read, and wanted by several jobs */
	bool sweeping;
	bool sweep_is_urgent;
	u64 sweep_round;
	u64 sweep_start_ns;
	u64 delivered_ns; /* when a read last ended well */
	u64 sweep_cost_ns; /* of the bios so far, by the disk's timing */
	sector_t head; /* where the last bio ends */
	u32 bios;
	struct exedra_disk_stats stats;

	spinlock_t done_lock; /* guards @done, which interrupts add to */
	struct list_head done;
};

/* disk.c */
int exedra_disk_add(struct exedra_array *array, struct exedra_disk_add *args);
int exedra_disk_detach(struct exedra_disk *disk);
void exedra_disk_destroy(struct exedra_disk *disk);

/* fetch.c; all are called with the array's lock held. */
struct exedra_fetch *exedra_fetch_alloc(void);
void exedra_fetch_schedule(struct exedra_fetch *fetch, struct exedra_array *array,
			   struct exedra_job *job);
void exedra_fetch_leave(struct exedra_job *job);
void exedra_fetch_join_sweep(struct exedra_fetch *fetch);
void exedra_fetch_leave_sweep(struct exedra_fetch *fetch);
struct bio *exedra_fetch_next_bio(struct exedra_fetch *fetch);
u32 exedra_fetch_reap(struct exedra_disk *disk);
void exedra_fetch_answer(struct exedra_fetch *fetch, u32 first_block, int status);
bool exedra_fetch_hand_over(struct exedra_fetch *fetch);

/* share.c; both are called with the array's lock held, and the second drops it for a while. */
void exedra_share_begin(struct exedra_fetch *fetch);
bool exedra_share_next(struct exedra_disk *disk) __must_hold(&disk->array->lock);

/* failover.c; all but the watchdog's work are called with the array's lock held. */
void exedra_failover_prefer(struct exedra_array *array, struct exedra_read *read);
bool exedra_failover_retry(struct exedra_array *array, struct exedra_job *job);
bool exedra_failover_can_fail_fast(const struct exedra_fetch *fetch);
void exedra_failover_set_trust(struct exedra_disk *disk, enum exedra_trust trust);
void exedra_failover_evacuate(struct exedra_disk *disk);
void exedra_failover_arm(struct exedra_disk *disk);
void exedra_failover_watch(struct work_struct *work);

/* submit.c */
void exedra_submitter_init(struct exedra_submitter *submitter);
void exedra_submit(struct exedra_submitter *submitter, struct bio *bio);

/* sweep.c */
void exedra_sweep_work(struct work_struct *work);

static inline void exedra_sweep_wake(struct exedra_disk *disk)
{
	queue_work(disk->array->sweepers, &disk->sweeper);
}

#endif
