// SPDX-License-Identifier: GPL-2.0
/*
 * A second process for all that writes to disks or may wait on one: repairing
 * the blocks that viewers found wrong, and finishing a task that
 * was interrupted. Each of its steps is safe to cut short.
 */
#include <sys/socket.h>

#include "base/error.h"
#include "helpers/helper.h"
#include "protocol/errand.h"
#include "repair/mend.h"

/* A task that fails will mostly fail again. */
#define RETRY_NS (600 * NS_PER_S)

struct mender {
	int socket;
	struct store store;
	struct errand last; /* viewers of one title find the same fault */
	struct failure {
		u64 generation, ns;
	} failures[TASKS];
};

/* The daemon has no root, and is not trusted with an index. */
static bool receive(struct mender *mender, struct errand *errand, int flags)
{
	return recv(mender->socket, errand, sizeof(*errand), flags) == sizeof(*errand) &&
	       errand->task < TASKS;
}

static void repair(struct mender *mender, const struct errand *errand)
{
	if (errand->title == mender->last.title && errand->block == mender->last.block)
		return;
	mender->last = *errand;
	if (mend_spot(&mender->store, errand->title, errand->block, errand->blocks))
		notice("%s", error_message());
}

static void repair_meanwhile(void *context, u64 done_bytes, u64 total_bytes)
{
	struct mender *mender = context;
	struct errand errand;

	while (receive(mender, &errand, MSG_DONTWAIT))
		if (errand.title)
			repair(mender, &errand);
}

/* With a store of its own, since closing a title drops the lock of every open through one store. */
static void resume(struct mender *mender, const struct errand *errand, const char *state_dir)
{
	struct mend mend = { .task = errand->task, .report = repair_meanwhile, .context = mender };
	struct failure *failure = &mender->failures[errand->task];
	const char *what = errand->task == TASK_SCRUB	 ? "the scrub" :
			   errand->task == TASK_RESTRIPE ? "restriping" :
							   "a rebuild";
	struct progress progress;
	struct store store;
	int done;

	if (store_open(&store, state_dir, STORE_WRITE)) {
		done = -1;
	} else {
		done = progress_load(store.db, errand->task, &progress);
		done = done > 0 ? mend_run(&store, &mend) : done;
		store_close(&store);
	}
	if (done > 0)
		notice("finished %s", what);
	if (done < 0) {
		notice("cannot finish %s: %s", what, error_message());
		*failure = (struct failure){ errand->generation, monotonic_ns() };
	}
}

static bool has_just_failed(const struct mender *mender, const struct errand *errand)
{
	const struct failure *failure = &mender->failures[errand->task];

	return failure->generation == errand->generation && monotonic_ns() - failure->ns < RETRY_NS;
}

void mender_run(int socket, const void *state_dir)
{
	struct mender *mender = allocate(1, sizeof(*mender));
	struct errand errand;

	mender->socket = socket;
	while (receive(mender, &errand, 0)) {
		if (!errand.title && has_just_failed(mender, &errand))
			continue;
		if (store_open(&mender->store, state_dir, STORE_WRITE)) {
			notice("cannot repair anything: %s", error_message());
			continue;
		}
		mender->last = (struct errand){};
		if (errand.title)
			repair(mender, &errand);
		else
			resume(mender, &errand, state_dir);
		repair_meanwhile(mender, 0, 0);
		store_close(&mender->store);
	}
	free(mender);
}
