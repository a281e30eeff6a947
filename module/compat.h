/* SPDX-License-Identifier: GPL-2.0 */
/* The block layer's private interface, and all that differs between kernels. */
#ifndef EXEDRA_COMPAT_H
#define EXEDRA_COMPAT_H

#include <linux/blk-mq.h>
#include <linux/mm.h>
#include <linux/version.h>

#include "private-types.h"

/* Exported to modules, but declared in no installed header. */
struct elevator_queue *elevator_alloc(struct request_queue *q, struct elevator_type *type);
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

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
static inline void vm_flags_mod(struct vm_area_struct *vma, vm_flags_t set, vm_flags_t clear)
{
	vma->vm_flags = (vma->vm_flags | set) & ~clear;
}
#endif

int exedra_compat_init(void);
unsigned int exedra_compat_shallow_depth(const struct sbitmap *tags, unsigned int quarters);

#endif
