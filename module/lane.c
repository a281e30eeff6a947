// SPDX-License-Identifier: GPL-2.0
/* Telling a disk's elevator when sweeps run. */
#include <linux/slab.h>

#include "lane.h"

static DEFINE_MUTEX(lanes_lock); /* guards the list, and each lane's users */
static LIST_HEAD(lanes);

struct exedra_lane *exedra_lane_get(struct request_queue *queue)
{
	struct exedra_lane *lane;

	mutex_lock(&lanes_lock);
	list_for_each_entry(lane, &lanes, link)
		if (lane->queue == queue)
			goto found;
	/* The caller may have frozen a queue that reclaim would write to. */
	lane = kzalloc(sizeof(*lane), GFP_NOIO);
	if (!lane)
		goto unlock;
	lane->queue = queue;
	spin_lock_init(&lane->lock);
	list_add(&lane->link, &lanes);
found:
	lane->users++;
unlock:
	mutex_unlock(&lanes_lock);
	return lane;
}

void exedra_lane_put(struct exedra_lane *lane)
{
	mutex_lock(&lanes_lock);
	if (!--lane->users) {
		list_del(&lane->link);
		kfree(lane);
	}
	mutex_unlock(&lanes_lock);
}

/*
 * Only the elevator sets @blocked, and it clears it as it leaves. The block
 * layer removes the elevator before it changes the hardware queues, so they
 * are stable here.
 */
void exedra_lane_unblock(struct exedra_lane *lane) __must_hold(&lane->lock)
{
	lockdep_assert_held(&lane->lock);
	if (!lane->blocked)
		return;
	WRITE_ONCE(lane->blocked, false);
	blk_mq_run_hw_queues(lane->queue, true);
}

void exedra_lane_set_scheduled(struct exedra_lane *lane, bool scheduled)
{
	unsigned long flags;

	spin_lock_irqsave(&lane->lock, flags);
	WRITE_ONCE(lane->scheduled, scheduled);
	WRITE_ONCE(lane->blocked, false);
	spin_unlock_irqrestore(&lane->lock, flags);
}

/* Two claimants would each count on all of the disk's time. */
int exedra_lane_claim(struct exedra_lane *lane, const struct exedra_timing *timing)
{
	int err = -EBUSY;

	spin_lock_irq(&lane->lock);
	if (!lane->claimed) {
		WRITE_ONCE(lane->claimed, true);
		lane->timing = *timing;
		lane->slack_end_ns = 0;
		lane->fed = true;
		err = 0;
	}
	spin_unlock_irq(&lane->lock);
	return err;
}

void exedra_lane_unclaim(struct exedra_lane *lane)
{
	spin_lock_irq(&lane->lock);
	WRITE_ONCE(lane->claimed, false);
	WRITE_ONCE(lane->fail_fast, 0);
	exedra_lane_unblock(lane);
	spin_unlock_irq(&lane->lock);
}

void exedra_lane_set_slack(struct exedra_lane *lane, u64 end_ns)
{
	spin_lock_irq(&lane->lock);
	if (lane->slack_end_ns != end_ns)
		lane->slack_start_ns = ktime_get_ns();
	lane->slack_end_ns = end_ns;
	lane->fed = true;
	exedra_lane_unblock(lane);
	spin_unlock_irq(&lane->lock);
}

/* Once a round, from the clock, which nothing in the block layer can hold up. */
void exedra_lane_tick(struct exedra_lane *lane)
{
	unsigned long flags;

	spin_lock_irqsave(&lane->lock, flags);
	lane->stuck = !lane->fed;
	lane->fed = false;
	exedra_lane_unblock(lane);
	spin_unlock_irqrestore(&lane->lock, flags);
}
