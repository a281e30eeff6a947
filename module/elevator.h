/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_ELEVATOR_H
#define EXEDRA_ELEVATOR_H

#include <linux/ioprio.h>

#include "compat.h"
#include "cscan.h"
#include "lane.h"

enum exedra_class {
	EXEDRA_ADMITTED,
	EXEDRA_REALTIME,
	EXEDRA_BACKGROUND,
	EXEDRA_CLASSES,
};

/* Dispatches between the oldest request in the drive and the newest. */
#define EXEDRA_MAX_DEPTH 1024

#define ALL_TAG_QUARTERS 4

struct exedra_class_queue {
	struct exedra_cscan cscan;
	unsigned int in_flight;
	unsigned long waiting_since; /* jiffies: the last dispatch, or the first arrival since */
	unsigned long dispatched;
};

/* The scheduler of one request queue, from init_sched() to exit_sched(). */
struct exedra_elevator {
	struct exedra_lane *lane; /* its lock guards all but the tunables */
	struct exedra_class_queue class[EXEDRA_CLASSES];
	struct list_head requeued; /* dispatched once already, so they go first */
	unsigned int queued;
	unsigned int shallow_depth[ALL_TAG_QUARTERS + 1]; /* changes only in a frozen queue */
	unsigned long realtime_until; /* jiffies: its users are taken to be around */

	/* What the lower classes have in the drive. */
	u64 cost_ns;
	unsigned long starved_at; /* when a request last went that did not fit the slack */
	sector_t next_sector;
	unsigned int oldest, sequence; /* count dispatches, and wrap */
	DECLARE_BITMAP(in_drive, EXEDRA_MAX_DEPTH);

	/* Tunables and counters: see Documentation/scheduler.md. */
	unsigned int admitted_depth;
	unsigned int drive_depth;
	unsigned int guarded_depth;
	unsigned int overtake_limit;
	unsigned int join_percent;
	unsigned int starve_ms;
	unsigned long merges;
	unsigned long requeues;
	unsigned long starved;
};

static inline struct exedra_elevator *exedra_elevator_of(struct request_queue *q)
{
	return q->elevator->elevator_data;
}

static inline enum exedra_class exedra_classify(blk_opf_t opf, int ioprio)
{
	if ((opf & (REQ_OP_MASK | EXEDRA_ADMITTED_OPF)) == EXEDRA_ADMITTED_OPF)
		return EXEDRA_ADMITTED;
	return IOPRIO_PRIO_CLASS(ioprio) == IOPRIO_CLASS_RT ? EXEDRA_REALTIME : EXEDRA_BACKGROUND;
}

static inline bool exedra_elevator_sees_realtime(const struct exedra_elevator *elv)
{
	unsigned long until = READ_ONCE(elv->realtime_until);

	return until && time_before(jiffies, until);
}

int exedra_elevator_register(void);
void exedra_elevator_unregister(void);

/* dispatch.c; all are called with the lane's lock held. */
void exedra_dispatch_arriving(struct exedra_elevator *elv, enum exedra_class class);
struct request *exedra_dispatch_choose(struct exedra_elevator *elv);
void exedra_dispatch_started(struct exedra_elevator *elv, struct request *rq,
			     enum exedra_class class);
void exedra_dispatch_ended(struct exedra_elevator *elv, struct request *rq);

static inline bool exedra_dispatch_in_flight(const struct request *rq)
{
	return exedra_compat_will_finish(rq) && rq->elv.priv[0];
}

/* tags.c */
void exedra_tags_limit(blk_opf_t opf, struct blk_mq_alloc_data *data);
void exedra_tags_divide(struct blk_mq_hw_ctx *hctx);

/* tunables.c */
extern struct elv_fs_entry exedra_tunables[];
void exedra_tunables_init(struct exedra_elevator *elv, bool rotational);

#endif
