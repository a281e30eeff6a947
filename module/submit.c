// SPDX-License-Identifier: GPL-2.0
/*
 * Handing a sweep's bio to the block layer, without being left asleep beside a free tag.
 *
 * A worker hears that a bio has ended just before that bio's tag is freed. In a shallow queue it
 * may find no other, and go to sleep among the tasks that wait for one. Freeing a tag wakes only
 * one of those, which is most likely a task that may not take the sweep's tag. No elevator is told
 * that a tag is free. So a timer wakes a worker that has not come back, and it tries again: every
 * sleep in the block layer checks its condition in a loop.
 */
#include "compat.h"
#include "disk.h"

/* Longer than submitting takes if nothing sleeps. */
#define FIRST_NUDGE_NS (200 * NSEC_PER_USEC)
/* Each nudge costs the worker its place in line, which counts if it waits for something else. */
#define RAREST_NUDGE_NS (16 * NSEC_PER_MSEC)

static enum hrtimer_restart nudge(struct hrtimer *timer)
{
	struct exedra_submitter *submitter = container_of(timer, struct exedra_submitter, timer);

	wake_up_process(submitter->task);
	submitter->nudge_ns = min_t(u64, 2 * submitter->nudge_ns, RAREST_NUDGE_NS);
	hrtimer_forward_now(timer, submitter->nudge_ns);
	return HRTIMER_RESTART;
}

void exedra_submitter_init(struct exedra_submitter *submitter)
{
	hrtimer_setup(&submitter->timer, nudge, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
}

void exedra_submit(struct exedra_submitter *submitter, struct bio *bio)
{
	submitter->task = current;
	submitter->nudge_ns = FIRST_NUDGE_NS;
	hrtimer_start(&submitter->timer, FIRST_NUDGE_NS, HRTIMER_MODE_REL);
	submit_bio(bio);
	hrtimer_cancel(&submitter->timer);
}
