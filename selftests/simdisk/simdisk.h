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

#define SIMDISK_MAX_ARMS 2

/*
 * Where a drive's data lies. Each arm has its own platters, and an equal part of the sectors. A
 * place within that part is a "spiral time": how long reading from the part's start takes to
 * reach it. The remainder of that by one revolution is the place's angle.
 */
struct simdisk_geometry {
	u32 arms;
	u64 arm_bytes;
	u32 revolution_ns;
	u32 read_ahead_ns;
	/* Between two tracks, the @end of a transfer is on the first and a start on the second. */
	u64 (*locate)(const struct simdisk_geometry *geometry, u64 byte, bool end);
	u64 (*seek_ns)(const struct simdisk_geometry *geometry, u64 from_ns, u64 to_ns);
	void *data; /* for those two. The disk frees it with kvfree(), even if loading failed. */
};

struct simdisk_span {
	u32 arm, bytes;
	u64 first_byte;
	u64 from_ns, to_ns; /* spiral times */
};

/* One arm works at a time. */
struct simdisk_mechanism {
	struct simdisk_geometry geometry;
	u64 head_ns[SIMDISK_MAX_ARMS]; /* where each arm's last transfer ended */
	/* Of the last transfer of all. */
	u32 arm;
	u64 end_byte, end_time_ns;
	bool reading_ahead;
};

#define SIMDISK_CACHED_WRITES 512

/* Writes that have been acknowledged, and whose time on the platter is still to be spent. */
struct simdisk_cache {
	struct simdisk_span spans[SIMDISK_CACHED_WRITES];
	u32 count;
	u64 bytes, oldest_ns;
};

struct simdisk_command {
	struct list_head link;
	u64 arrival_ns;
	struct simdisk_span span; /* of no bytes if it does not touch the platter */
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
	struct simdisk_cache cache;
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
	u64 write_cache_kib;
	u64 bad_platters; /* only what lies in the first MiB, and so in its cache, can be read */
	u64 slow_percent; /* added to each command's time; stops read-ahead too */
	u64 no_read_ahead;
	u64 requeue_every;
	u64 linger_us; /* from the end of a request's bios to the freeing of its tag */
};

int simdisk_formula_load(struct simdisk_geometry *geometry, const char *name);
int simdisk_measured_load(struct simdisk_geometry *geometry, const char *path);

struct simdisk_span simdisk_mechanism_span(const struct simdisk_mechanism *mech, u64 byte,
					   u32 bytes);
u64 simdisk_mechanism_reach(const struct simdisk_mechanism *mech, u64 now_ns,
			    const struct simdisk_span *span, bool read);
u64 simdisk_mechanism_transfer(struct simdisk_mechanism *mech, u64 now_ns,
			       const struct simdisk_span *span, bool read);

bool simdisk_cache_take(struct simdisk *sim, u64 now_ns, const struct simdisk_span *span);
bool simdisk_cache_is_due(const struct simdisk *sim, u64 now_ns);
u64 simdisk_cache_empty(struct simdisk *sim, u64 now_ns);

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
