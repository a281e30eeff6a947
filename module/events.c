// SPDX-License-Identifier: GPL-2.0
/* Telling userspace of finished reads and new rounds. */
#include "stream.h"

void exedra_events_post(struct exedra_array *array, struct exedra_job *job)
{
	lockdep_assert_held(&array->lock);
	job->event.done_ns = ktime_get_ns();
	list_add_tail(&job->event_link, &array->events);
	wake_up_interruptible(&array->wait);
}

bool exedra_events_pending(struct exedra_array *array)
{
	bool pending;

	mutex_lock(&array->lock);
	pending = !list_empty(&array->events) || exedra_clock_round(array) != array->reported_round;
	mutex_unlock(&array->lock);
	return pending;
}

u32 exedra_events_collect(struct exedra_array *array, struct exedra_event *events, u32 capacity,
			  u64 *round)
{
	struct exedra_job *job, *next;
	u32 count = 0;

	mutex_lock(&array->lock);
	list_for_each_entry_safe(job, next, &array->events, event_link) {
		if (count == capacity)
			break;
		events[count++] = job->event;
		list_del_init(&job->event_link);
		if (job->event.status)
			exedra_job_destroy(array, job);
	}
	*round = exedra_clock_round(array);
	array->reported_round = *round;
	mutex_unlock(&array->lock);
	return count;
}
