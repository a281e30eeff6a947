/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A hard disk for tests: it keeps data in memory and takes the time that a
 * real drive would. It checks the admission model, so it shares no code with
 * it.
 */
#ifndef SIMDISK_H
#define SIMDISK_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>
#include <linux/xarray.h>

#define SIMDISK_MAX_ZONES 32

struct simdisk_model {
	const char *name;
	u64 bytes;
	u32 zones;
	u32 inner_kb_per_s, outer_kb_per_s;
	u32 track_seek_ns, full_seek_ns;
	u32 revolution_ns;
	u32 read_ahead_ns;
};

/*
 * The arm and the platter. A place on the disk is a "spiral time": how long
 * reading from sector 0 takes to reach it. That gives its track (the quotient
 * by one revolution) and its angle (the remainder) at once.
 */
struct simdisk_mechanism {
	const struct simdisk_model *model;
	struct {
		u64 first_byte, spiral_ns;
		u32 kb_per_s;
	} zone[SIMDISK_MAX_ZONES];
	u64 spiral_ns; /* of the whole disk */
	u64 head_ns; /* where the last transfer ended */
	u64 head_time_ns; /* and when */
	bool reading_ahead;
};

struct simdisk_command {
	struct list_head link;
	u64 arrival_ns;
	u64 from_ns, to_ns; /* spiral times */
};

struct simdisk {
	struct gendisk *disk;
	struct blk_mq_tag_set tags;
	struct xarray
		pages; /* under simdisk_media_lock, as are the next two; absent means zeroes */
	struct xarray durable; /* what a power cut would leave of each page that is in the cache */
	u64 bad_sector; /* reads of it fail until it is written; zero for none */
	struct work_struct transfer;
	struct hrtimer timer; /* fires when @active is done */

	spinlock_t lock; /* guards all below */
	struct simdisk_mechanism mechanism;
	struct list_head waiting; /* in order of arrival */
	struct list_head done;
	struct simdisk_command *active;
	u64 free_ns; /* when the mechanism finishes @active */
	u64 commands;
	u64 busy_read_ns, busy_write_ns;

	/* Faults, set through sysfs. */
	u64 dead;
	u64 hung;
	u64 volatile_cache;
	u64 slow_percent; /* added to each command's time; stops read-ahead too */
	u64 requeue_every;
};

const struct simdisk_model *simdisk_model_find(const char *name, size_t length);
void simdisk_mechanism_init(struct simdisk_mechanism *mech, const struct simdisk_model *model);
u64 simdisk_mechanism_locate(const struct simdisk_mechanism *mech, u64 byte);
u64 simdisk_mechanism_reach(const struct simdisk_mechanism *mech, u64 now_ns, u64 from_ns,
			    bool read);
u64 simdisk_mechanism_transfer(struct simdisk_mechanism *mech, u64 now_ns, u64 from_ns, u64 to_ns,
			       bool read);

extern const struct blk_mq_ops simdisk_drive_ops;
void simdisk_drive_init(struct simdisk *sim);
void simdisk_drive_resume(struct simdisk *sim);
void simdisk_drive_stop(struct simdisk *sim);

extern struct mutex simdisk_media_lock; /* guards the data of all disks, and the power */
int simdisk_media_corrupt(struct simdisk *sim, u64 sector);
blk_status_t simdisk_media_serve(struct simdisk *sim, struct request *rq);
void simdisk_media_free(struct simdisk *sim);

int simdisk_power_remember(struct simdisk *sim, unsigned long index, bool forced);
void simdisk_power_flush(struct simdisk *sim);
void simdisk_power_count(void);

#define SIMDISK_MAX_DISKS 64
extern struct simdisk *simdisk_disks[SIMDISK_MAX_DISKS];

extern const struct attribute_group *simdisk_groups[];

#endif
