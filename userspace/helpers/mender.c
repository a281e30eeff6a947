// SPDX-License-Identifier: GPL-2.0
/*
 * A second process for all that writes to disks or may wait on one: repairing
 * the blocks that viewers found wrong, finishing a task that was interrupted,
 * and moving popular titles. Each of its steps is safe to cut short.
 */
#include <sys/socket.h>

#include "base/error.h"
#include "helpers/helper.h"
#include "protocol/errand.h"
#include "repair/rezone.h"

/* A task that fails will mostly fail again. */
#define RETRY_NS (600 * NS_PER_S)

struct mender {
	int socket;
	struct store store;
	struct errand last; /* viewers of one title find the same fault */
	struct failure {
		u64 generation, ns;
	} failures[TASKS];
	struct ratings ratings;
	bool rezone_is_due;
};

enum received { RECEIVED_NOTHING, RECEIVED_ERRAND, RECEIVED_TURNOUT };

static void take_turnout(struct mender *mender, const struct turnout *turnout)
{
	for (u32 i = 0; i < MIN(turnout->count, TURNOUT_TITLES); i++)
		ratings_add(&mender->ratings, turnout->titles[i].digest, turnout->titles[i].id,
			    turnout->titles[i].viewers);
	if (!turnout->ends_period)
		return;
	ratings_end_period(&mender->ratings);
	mender->rezone_is_due = true;
}

/* The daemon has no root, and is not trusted with an index. */
static enum received receive(struct mender *mender, struct errand *errand, int flags)
{
	union {
		struct errand errand;
		struct turnout turnout;
	} message;
	ssize_t bytes = recv(mender->socket, &message, sizeof(message), flags);

	if (bytes == sizeof(message.turnout)) {
		take_turnout(mender, &message.turnout);
		return RECEIVED_TURNOUT;
	}
	if (bytes != sizeof(*errand) || message.errand.task >= TASKS)
		return RECEIVED_NOTHING;
	*errand = message.errand;
	return RECEIVED_ERRAND;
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
	enum received received;
	struct errand errand;

	while ((received = receive(mender, &errand, MSG_DONTWAIT)))
		if (received == RECEIVED_ERRAND && errand.title)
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

/* It has a store of its own, for the same reason as resume(). */
static void rezone(struct mender *mender, const char *state_dir)
{
	struct mend mend = { .report = repair_meanwhile, .context = mender };
	struct store store;
	int moved = store_open(&store, state_dir, STORE_WRITE);

	if (!moved) {
		moved = rezone_titles(&store, &mender->ratings, &mend);
		store_close(&store);
	}
	if (moved < 0)
		notice("cannot move popular titles: %s", error_message());
}

static bool is_to_rezone(struct mender *mender)
{
	u32 popular = 0;

	if (mender->rezone_is_due)
		free(ratings_popular(&mender->ratings, &popular));
	mender->rezone_is_due = false;
	return popular;
}

void mender_run(int socket, const void *state_dir)
{
	struct mender *mender = allocate(1, sizeof(*mender));
	enum received received;
	struct errand errand;

	mender->socket = socket;
	while ((received = receive(mender, &errand, 0))) {
		if (received == RECEIVED_TURNOUT ?
			    !is_to_rezone(mender) :
			    !errand.title && has_just_failed(mender, &errand))
			continue;
		if (store_open(&mender->store, state_dir, STORE_WRITE)) {
			notice("cannot repair anything: %s", error_message());
			continue;
		}
		mender->last = (struct errand){};
		if (received == RECEIVED_TURNOUT)
			rezone(mender, state_dir);
		else if (errand.title)
			repair(mender, &errand);
		else
			resume(mender, &errand, state_dir);
		repair_meanwhile(mender, 0, 0);
		store_close(&mender->store);
	}
	ratings_free(&mender->ratings);
	free(mender);
}
