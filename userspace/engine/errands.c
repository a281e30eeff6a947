// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "engine/errands.h"

#define RESUME_ROUNDS 5
/* A disk that is not there at all may be slow to appear, so it is given this many times as long. */
#define ABSENT_DELAYS 3

/* If the mender is too far behind, the errand is dropped. A scrub finds the fault again. */
static void send_message(int *mender, const void *message, size_t bytes)
{
	if (*mender >= 0 && send(*mender, message, bytes, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 &&
	    errno != EAGAIN) {
		notice("warning: the process that repairs disks has gone; run 'exedra scrub'");
		close(*mender);
		*mender = -1;
	}
}

static void send_errand(int *mender, struct errand errand)
{
	send_message(mender, &errand, sizeof(errand));
}

void errands_repair(int *mender, s64 title, u32 block, u32 blocks)
{
	send_errand(mender, (struct errand){ title, block, blocks });
}

static bool can_run(const struct store *store, u32 task)
{
	if (task == TASK_RESTRIPE)
		return store_can_restripe(store);
	return task == TASK_SCRUB || (task < store->nr_disks && store_target(store, task));
}

/* One that answers again will be taken back, and an operator has to judge a clone or a stranger. */
static bool wants_spare(struct array *array, u32 disk, u32 delay_s)
{
	const struct store *store = &array->store;
	const struct member *member = &store->members[disk];
	struct served_disk *served = &array->disks[disk];
	u64 delay_ms = delay_s * MS_PER_S * (member->device.path ? 1 : ABSENT_DELAYS);

	if (!member->problem || member->cloned || member->precious ||
	    served->health.state == HEALTH_RECOVERING || array->census.tasks[disk].attended ||
	    store->roster.bays[disk].tenure != TENURE_STAYING) {
		served->down_round = 0;
		return false;
	}
	served->down_round = served->down_round ?: array->round + 1;
	return store->roster.nr_spares &&
	       (array->round + 1 - served->down_round) * store->array.geometry.round_ms >= delay_ms;
}

void errands_begin_round(int *mender, struct array *array, u32 spare_delay_s)
{
	const struct census_task *tasks = array->census.tasks;
	const struct store *store = &array->store;

	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (wants_spare(array, disk, spare_delay_s) && array->round % RESUME_ROUNDS == 0)
			send_errand(mender,
				    (struct errand){ .task = disk,
						     .wants_spare = true,
						     .generation = store->roster.generation });
	if (array->round % RESUME_ROUNDS)
		return;
	for (u32 task = 0; task < TASKS; task++)
		if (tasks[task].begun && !tasks[task].attended && can_run(store, task))
			send_errand(mender,
				    (struct errand){ .task = task,
						     .generation = store->roster.generation });
}

static void send_turnout(int *mender, struct turnout *turnout)
{
	send_message(mender, turnout, sizeof(*turnout));
	*turnout = (struct turnout){};
}

void errands_count_viewer(int *mender, struct turnout *turnout, const struct title_entry *title)
{
	u32 i = 0;

	while (i < turnout->count && turnout->titles[i].id != title->id)
		i++;
	if (i == turnout->count)
		turnout->titles[turnout->count++] =
			(struct title_turnout){ title->digest, title->id };
	turnout->titles[i].viewers++;
	if (turnout->count == TURNOUT_TITLES)
		send_turnout(mender, turnout);
}

void errands_end_period(int *mender, struct turnout *turnout)
{
	turnout->ends_period = true;
	send_turnout(mender, turnout);
}
