/* SPDX-License-Identifier: GPL-2.0 */
/* The block layer's private interface, and all that differs between kernels. */
#ifndef EXEDRA_COMPAT_H
#define EXEDRA_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>
#include <linux/mm.h>

#include "private-types.h"

/* Exported to modules, but declared in no installed header. */
int elv_register(struct elevator_type *type);
void elv_unregister(struct elevator_type *type);
bool elv_bio_merge_ok(struct request *rq, struct bio *bio);
void elv_rb_add(struct rb_root *root, struct request *rq);
void elv_rb_del(struct rb_root *root, struct request *rq);
struct request *elv_rb_find(struct rb_root *root, sector_t sector);
struct request *elv_rb_former_request(struct request_queue *q, struct request *rq);
struct request *elv_rb_latter_request(struct request_queue *q, struct request *rq);
void elv_rqhash_add(struct request_queue *q, struct request *rq);
void elv_rqhash_del(struct request_queue *q, struct request *rq);
bool blk_mq_sched_try_merge(struct request_queue *q, struct bio *bio, unsigned int nr_segs,
			    struct request **merged);
bool blk_mq_sched_try_insert_merge(struct request_queue *q, struct request *rq,
				   struct list_head *free);

#ifdef EXEDRA_HAVE_INSERT_FLAGS
#define exedra_insert_flags blk_insert_t
#define EXEDRA_RQF_FINISHES RQF_USE_SCHED
#else
#define exedra_insert_flags bool
#define EXEDRA_RQF_FINISHES RQF_ELVPRIV
#endif

/* Whether prepare_request() was called for @rq, and finish_request() will be. */
static inline bool exedra_compat_will_finish(const struct request *rq)
{
	return rq->rq_flags & EXEDRA_RQF_FINISHES;
}

/* init_sched() is given its elevator_queue, or the type from which to allocate one. */
#ifdef EXEDRA_HAVE_GIVEN_ELEVATOR_QUEUE
#define exedra_sched_seed elevator_queue

static inline struct elevator_queue *exedra_compat_elevator_queue(struct request_queue *q,
								  struct elevator_queue *eq)
{
	return eq;
}
#else
#define exedra_sched_seed elevator_type
#define exedra_compat_elevator_queue elevator_alloc
struct elevator_queue *elevator_alloc(struct request_queue *q, struct elevator_type *type);
#endif

/* depth_updated() is called for the queue, or for each hardware queue as that is resized. */
#ifdef EXEDRA_HAVE_DEPTH_BY_QUEUE
#define exedra_resized request_queue

static inline void exedra_compat_each_resized(struct request_queue *q,
					      void (*act)(struct blk_mq_hw_ctx *hctx))
{
	struct blk_mq_hw_ctx *hctx;
	unsigned long i;

	queue_for_each_hw_ctx(q, hctx, i)
		act(hctx);
}
#else
#define exedra_resized blk_mq_hw_ctx

static inline void exedra_compat_each_resized(struct blk_mq_hw_ctx *hctx,
					      void (*act)(struct blk_mq_hw_ctx *hctx))
{
	act(hctx);
}
#endif

#ifndef blk_queue_rot
#define blk_queue_rot(q) (!blk_queue_nonrot(q))
#endif

#ifndef EXEDRA_HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *timer),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

#ifndef EXEDRA_HAVE_VM_FLAGS_MOD
static inline void vm_flags_mod(struct vm_area_struct *vma, vm_flags_t set, vm_flags_t clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

int exedra_compat_init(void);
void exedra_compat_make_divisible(struct sbitmap_queue *tags);
unsigned int exedra_compat_shallow_range(const struct sbitmap *tags);

#endif
