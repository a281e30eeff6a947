// SPDX-License-Identifier: GPL-2.0
/* The "exedra" I/O scheduler as blk-mq sees it: merging and queueing. */
#include <linux/module.h>
#include <trace/events/block.h>

#include "elevator.h"

static enum exedra_class class_of(struct request *rq)
{
	return exedra_classify(rq->cmd_flags, req_get_ioprio(rq));
}

static void depth_updated(struct exedra_resized *resized)
{
	exedra_compat_each_resized(resized, exedra_tags_divide);
}

static int init_hctx(struct blk_mq_hw_ctx *hctx, unsigned int index)
{
	exedra_tags_divide(hctx);
	return 0;
}

static void unqueue(struct exedra_elevator *elv, struct request *rq)
{
	exedra_cscan_remove(&elv->class[class_of(rq)].cscan, rq);
	elv_rqhash_del(rq->q, rq);
	if (rq->q->last_merge == rq)
		rq->q->last_merge = NULL;
	WRITE_ONCE(elv->queued, elv->queued - 1);
}

/* Such a request can absorb a queued one with no call to requests_merged(). */
static bool merges_ranges(struct request *rq)
{
	return req_op(rq) == REQ_OP_DISCARD && queue_max_discard_segments(rq->q) > 1;
}

static bool bio_merge(struct request_queue *q, struct bio *bio, unsigned int nr_segs)
{
	struct exedra_elevator *elv = exedra_elevator_of(q);
	struct request *absorbed = NULL;
	unsigned long flags;
	bool merged;

	if (!READ_ONCE(elv->queued))
		return false;
	spin_lock_irqsave(&elv->lane->lock, flags);
	merged = blk_mq_sched_try_merge(q, bio, nr_segs, &absorbed);
	elv->merges += merged;
	spin_unlock_irqrestore(&elv->lane->lock, flags);
	if (absorbed)
		blk_mq_free_request(absorbed);
	return merged;
}

/* The block layer finds back merges itself, and never mixes priorities. */
static int request_merge(struct request_queue *q, struct request **found, struct bio *bio)
{
	struct exedra_class_queue *queue =
		&exedra_elevator_of(q)->class[exedra_classify(bio->bi_opf, bio->bi_ioprio)];
	struct request *rq = exedra_cscan_find(&queue->cscan, bio_end_sector(bio));

	if (!rq || merges_ranges(rq) || !elv_bio_merge_ok(rq, bio))
		return ELEVATOR_NO_MERGE;
	*found = rq;
	return ELEVATOR_FRONT_MERGE;
}

static void request_merged(struct request_queue *q, struct request *rq, enum elv_merge type)
{
	if (type == ELEVATOR_FRONT_MERGE)
		exedra_cscan_moved(rq);
}

static void requests_merged(struct request_queue *q, struct request *rq, struct request *absorbed)
{
	struct exedra_elevator *elv = exedra_elevator_of(q);

	lockdep_assert_held(&elv->lane->lock);
	elv->merges++;
	/* One that merges as it is inserted was never queued. */
	if (!RB_EMPTY_NODE(&absorbed->rb_node))
		unqueue(elv, absorbed);
}

static void prepare_request(struct request *rq)
{
	rq->elv.priv[0] = NULL;
}

static void insert(struct exedra_elevator *elv, struct request *rq, struct list_head *absorbed)
{
	bool first = exedra_dispatch_in_flight(rq) || !exedra_compat_will_finish(rq);
	enum exedra_class class = class_of(rq);
	struct request_queue *q = rq->q;

	lockdep_assert_held(&elv->lane->lock);
	if (!first && elv->queued && !merges_ranges(rq) &&
	    blk_mq_sched_try_insert_merge(q, rq, absorbed))
		return;
	if (first) {
		/* A requeued request stays on the books: it keeps its turn and its slot. */
		elv->requeues += exedra_dispatch_in_flight(rq);
		list_add_tail(&rq->queuelist, &elv->requeued);
	} else {
		exedra_dispatch_arriving(elv, class);
		exedra_cscan_add(&elv->class[class].cscan, rq);
		if (!(rq->cmd_flags & REQ_NOMERGE_FLAGS) && !(rq->rq_flags & RQF_NOMERGE_FLAGS)) {
			elv_rqhash_add(q, rq);
			q->last_merge = q->last_merge ?: rq;
		}
	}
	trace_block_rq_insert(rq);
	WRITE_ONCE(elv->queued, elv->queued + 1);
}

/* A write comes "at the head" after its flush. That is no reason to pass a sweep. */
static void insert_requests(struct blk_mq_hw_ctx *hctx, struct list_head *list,
			    exedra_insert_flags how)
{
	struct exedra_elevator *elv = exedra_elevator_of(hctx->queue);
	struct request *rq, *next;
	unsigned long flags;
	LIST_HEAD(absorbed);

	spin_lock_irqsave(&elv->lane->lock, flags);
	list_for_each_entry_safe(rq, next, list, queuelist) {
		list_del_init(&rq->queuelist);
		insert(elv, rq, &absorbed);
	}
	/* The caller runs the queue. */
	WRITE_ONCE(elv->lane->blocked, false);
	spin_unlock_irqrestore(&elv->lane->lock, flags);

	list_for_each_entry_safe(rq, next, &absorbed, queuelist) {
		list_del_init(&rq->queuelist);
		blk_mq_free_request(rq);
	}
}

/* A program cannot ask for this itself. A sweep decides for each of its reads. */
static bool is_to_fail_fast(struct exedra_elevator *elv, struct request *rq)
{
	return class_of(rq) != EXEDRA_ADMITTED && rq->bio && rq->bio->bi_bdev &&
	       rq->bio->bi_bdev->bd_dev == READ_ONCE(elv->lane->fail_fast);
}

/* All hardware queues share one order, so the request may be another's. */
static struct request *dispatch_request(struct blk_mq_hw_ctx *hctx)
{
	struct exedra_elevator *elv = exedra_elevator_of(hctx->queue);
	unsigned long flags;
	struct request *rq;

	spin_lock_irqsave(&elv->lane->lock, flags);
	rq = list_first_entry_or_null(&elv->requeued, struct request, queuelist);
	if (rq) {
		list_del_init(&rq->queuelist);
		WRITE_ONCE(elv->queued, elv->queued - 1);
	} else {
		rq = exedra_dispatch_choose(elv);
		if (rq) {
			unqueue(elv, rq);
			exedra_dispatch_started(elv, rq, class_of(rq));
			if (is_to_fail_fast(elv, rq))
				rq->cmd_flags |= REQ_FAILFAST_DEV;
		}
	}
	WRITE_ONCE(elv->lane->blocked, !rq && elv->queued);
	spin_unlock_irqrestore(&elv->lane->lock, flags);
	return rq;
}

/* Takes no lock: exedra_lane_unblock() gets here with the lane's held. */
static bool has_work(struct blk_mq_hw_ctx *hctx)
{
	struct exedra_elevator *elv = exedra_elevator_of(hctx->queue);

	return READ_ONCE(elv->queued) &&
	       (!READ_ONCE(elv->lane->blocked) || exedra_lane_is_freezing(elv->lane));
}

static void finish_request(struct request *rq)
{
	struct exedra_elevator *elv = exedra_elevator_of(rq->q);
	unsigned long flags;

	if (!rq->elv.priv[0])
		return;
	spin_lock_irqsave(&elv->lane->lock, flags);
	exedra_dispatch_ended(elv, rq);
	exedra_lane_unblock(elv->lane);
	spin_unlock_irqrestore(&elv->lane->lock, flags);
}

static int init_sched(struct request_queue *q, struct exedra_sched_seed *seed)
{
	struct exedra_elevator *elv;
	struct elevator_queue *eq;

	/* A sweep would reorder the writes of a sequential zone. */
	if (blk_queue_is_zoned(q))
		return -EOPNOTSUPP;
	elv = kzalloc_node(sizeof(*elv), GFP_NOIO, q->node);
	if (!elv)
		return -ENOMEM;
	elv->lane = exedra_lane_get(q);
	if (!elv->lane)
		goto free_elevator;
	eq = exedra_compat_elevator_queue(q, seed);
	if (!eq)
		goto put_lane;

	INIT_LIST_HEAD(&elv->requeued);
	exedra_tunables_init(elv, blk_queue_rot(q));
	eq->elevator_data = elv;
	blk_queue_flag_set(QUEUE_FLAG_SQ_SCHED, q);
	q->elevator = eq;
	exedra_lane_set_scheduled(elv->lane, true);
	return 0;

put_lane:
	exedra_lane_put(elv->lane);
free_elevator:
	kfree(elv);
	return -ENOMEM;
}

static void exit_sched(struct elevator_queue *eq)
{
	struct exedra_elevator *elv = eq->elevator_data;

	WARN_ON_ONCE(elv->queued);
	exedra_lane_set_scheduled(elv->lane, false);
	exedra_lane_put(elv->lane);
	kfree(elv);
}

static struct elevator_type exedra_elevator_type = {
	.ops = {
		.init_sched = init_sched,
		.exit_sched = exit_sched,
		.init_hctx = init_hctx,
		.depth_updated = depth_updated,
		.limit_depth = exedra_tags_limit,
		.bio_merge = bio_merge,
		.request_merge = request_merge,
		.request_merged = request_merged,
		.requests_merged = requests_merged,
		.former_request = elv_rb_former_request,
		.next_request = elv_rb_latter_request,
		.prepare_request = prepare_request,
		.insert_requests = insert_requests,
		.dispatch_request = dispatch_request,
		.has_work = has_work,
		.finish_request = finish_request,
	},
	.elevator_attrs = exedra_tunables,
	.elevator_name = "exedra",
	.elevator_owner = THIS_MODULE,
};

int exedra_elevator_register(void)
{
	return elv_register(&exedra_elevator_type);
}

void exedra_elevator_unregister(void)
{
	elv_unregister(&exedra_elevator_type);
}
