// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "engine/errands.h"

#define RESUME_ROUNDS 5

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
		return store_device(store, store->nr_disks - 1);
	return task == TASK_SCRUB || (task < store->nr_disks && store_target(store, task));
}

void errands_begin_round(int *mender, const struct array *array)
{
	const struct census_task *tasks = array->census.tasks;
	const struct store *store = &array->store;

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
