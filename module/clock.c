// SPDX-License-Identifier: GPL-2.0
/* The round clock. The round is a function of time, so a late tick loses nothing. */
#include "array.h"
#include "compat.h"
#include "disk.h"

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	struct exedra_array *array = container_of(timer, struct exedra_array, tick);
	u32 i;

	rcu_read_lock();
	for (i = 0; i < EXEDRA_MAX_DISKS; i++) {
		/* Pairs with the release in exedra_disk_add(). */
		struct exedra_disk *disk = smp_load_acquire(&array->disks[i]);

		if (!disk)
			continue;
		exedra_lane_tick(disk->lane);
		exedra_sweep_wake(disk);
	}
	rcu_read_unlock();
	wake_up_interruptible(&array->wait);
	hrtimer_forward_now(timer, array->round_ns);
	return HRTIMER_RESTART;
}

void exedra_clock_start(struct exedra_array *array, u64 round_ns)
{
	array->round_ns = round_ns;
	array->epoch_ns = ktime_get_ns();
	hrtimer_setup(&array->tick, tick, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	hrtimer_start(&array->tick, exedra_clock_start_ns(array, 1), HRTIMER_MODE_ABS);
}

void exedra_clock_stop(struct exedra_array *array)
{
	hrtimer_cancel(&array->tick);
}
