// SPDX-License-Identifier: GPL-2.0
/*
 * Who may have the scheduler's tags. A request without a tag is not in any queue, so priority
 * starts here.
 *
 * The lower classes are held back during a sweep, and keep their tags meanwhile. A sweep that
 * waited for one of those would wait for itself. So at any queue depth they never get the last
 * tag. submit.c sees to it that the sweep does.
 */
#include <linux/ioprio.h>

#include "elevator.h"

#define WRITEBACK_TAG_QUARTERS 2 /* so that readers always find one */
#define OUTRANKED_TAG_QUARTERS 1 /* for background I/O beside real-time readers */

static unsigned int lower_quarters(struct exedra_elevator *elv, blk_opf_t opf)
{
	if (exedra_elevator_sees_realtime(elv) &&
	    exedra_classify(opf, get_current_ioprio()) == EXEDRA_BACKGROUND)
		return OUTRANKED_TAG_QUARTERS;
	if (!op_is_sync(opf))
		return WRITEBACK_TAG_QUARTERS;
	return ALL_TAG_QUARTERS -
	       (READ_ONCE(elv->lane->claimed) ? EXEDRA_ADMITTED_TAG_QUARTERS : 0);
}

void exedra_tags_limit(blk_opf_t opf, struct blk_mq_alloc_data *data)
{
	struct exedra_elevator *elv = exedra_elevator_of(data->q);

	if (exedra_classify(opf, 0) != EXEDRA_ADMITTED)
		data->shallow_depth = elv->shallow_depth[lower_quarters(elv, opf)];
}

/*
 * While the queue is frozen. Some kernels call limit_depth() before they choose a hardware
 * queue, so the shares are the elevator's. All hardware queues are as deep.
 */
void exedra_tags_divide(struct blk_mq_hw_ctx *hctx)
{
	struct exedra_elevator *elv = exedra_elevator_of(hctx->queue);
	struct sbitmap_queue *tags;
	unsigned int quarters, range;

	if (!hctx->sched_tags)
		return;
	tags = &hctx->sched_tags->bitmap_tags;
	exedra_compat_make_divisible(tags);
	range = exedra_compat_shallow_range(&tags->sb);
	/* One is kept even with no array, for the requests that are queued as an array arrives. */
	for (quarters = 1; quarters <= ALL_TAG_QUARTERS; quarters++)
		elv->shallow_depth[quarters] =
			max(min(range * quarters / ALL_TAG_QUARTERS, range - 1), 1U);
	sbitmap_queue_min_shallow_depth(tags, 1);
}
