/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_LANE_H
#define EXEDRA_LANE_H

#include <linux/blk-mq.h>

/*
 * What marks a sweep's bios. No other code asks to idle after a read, and
 * limit_depth() sees nothing of a bio but these flags.
 */
#define EXEDRA_ADMITTED_OPF (REQ_OP_READ | REQ_PRIO | REQ_IDLE | REQ_NOMERGE)

/* Tags that no lower class may take while an array uses the disk. */
#define EXEDRA_ADMITTED_TAG_QUARTERS 1

struct exedra_timing {
	u64 round_ns;
	u64 access_ns;
	u64 bytes_per_s;
};

static inline u64 exedra_timing_transfer_ns(const struct exedra_timing *timing, u32 bytes)
{
	return div64_u64((u64)bytes * NSEC_PER_SEC, timing->bytes_per_s);
}

/*
 * Where an array and the elevator of one request queue meet. Either may come
 * and go at any time, so each holds a reference, and each keeps the queue alive
 * for as long as it does.
 */
struct exedra_lane {
	struct request_queue *queue;
	struct list_head link;
	unsigned int users;

	spinlock_t lock; /* guards all below, and the elevator's state */
	bool scheduled; /* the elevator is ours */
	bool claimed; /* by an array */
	bool blocked; /* nothing may be dispatched until something changes */
	dev_t fail_fast; /* the tunable, which an array takes with it as it leaves */
	struct exedra_timing timing;
	bool fed; /* the array's worker has got through since the last tick */
	bool stuck; /* and for a whole round it did not */
	u64 slack_start_ns;
	u64 slack_end_ns; /* when the next sweep may start; zero during one */
};

static inline bool exedra_lane_is_freezing(struct exedra_lane *lane)
{
	return percpu_ref_is_dying(&lane->queue->q_usage_counter);
}

/*
 * Whether other I/O must wait for slack. A worker can be asleep on a frozen
 * queue, or in a controller such as blk-iocost, and then it is the requests
 * that we hold back that it is waiting for.
 */
static inline bool exedra_lane_is_guarded(struct exedra_lane *lane)
{
	return lane->claimed && (lane->fed || !lane->stuck) && !exedra_lane_is_freezing(lane);
}

struct exedra_lane *exedra_lane_get(struct request_queue *queue);
void exedra_lane_put(struct exedra_lane *lane);
void exedra_lane_set_scheduled(struct exedra_lane *lane, bool scheduled);
int exedra_lane_claim(struct exedra_lane *lane, const struct exedra_timing *timing);
void exedra_lane_unclaim(struct exedra_lane *lane);
void exedra_lane_set_slack(struct exedra_lane *lane, u64 end_ns);
void exedra_lane_tick(struct exedra_lane *lane);
void exedra_lane_unblock(struct exedra_lane *lane) __must_hold(&lane->lock);

#endif
