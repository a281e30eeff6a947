// SPDX-License-Identifier: GPL-2.0
/*
 * A second process for all that writes to disks or may wait on one: repairing
 * the blocks that viewers found wrong, finishing a task that was interrupted,
 * bringing in spares, and moving popular titles. Each of its steps is safe to cut short.
 */
#include <sys/socket.h>

#include "base/error.h"
#include "helpers/helper.h"
#include "protocol/control.h"
#include "protocol/errand.h"
#include "repair/rezone.h"
#include "repair/scrub.h"
#include "repair/spares.h"

/* A task that fails will mostly fail again. */
#define RETRY_NS (600 * NS_PER_S)
/* Before it looks again whether the last viewer of a disk that is leaving has finished. */
#define VIEWERS_RETRY_NS (30 * NS_PER_S)

struct mender {
	int socket;
	const char *state_dir;
	struct mend mend; /* the task that it is at */
	struct store store;
	struct errand last; /* viewers of one title find the same fault */
	struct failure {
		u64 generation, until_ns;
	} failures[2][TASKS]; /* by whether the errand wanted a spare */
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
	if (scrub_spot(&mender->store, errand->title, errand->block, errand->blocks))
		notice("%s", error_message());
}

static bool has_just_failed(const struct failure *failure, const struct errand *errand)
{
	return failure->generation == errand->generation && monotonic_ns() < failure->until_ns;
}

static struct failure *failure_of(struct mender *mender, const struct errand *errand)
{
	return &mender->failures[errand->wants_spare != 0][errand->task];
}

/* The errand may have waited while something else changed the roster. Returns whether a spare has the bay. */
static bool take_spare(struct mender *mender, const struct errand *errand, bool only_if_unusable)
{
	struct errand wanted = *errand;
	struct store store;
	int taken = store_open(&store, mender->state_dir, STORE_WRITE);

	if (!taken) {
		if (store.roster.generation == errand->generation && store.roster.nr_spares &&
		    errand->task < store.nr_disks &&
		    !(only_if_unusable && store_target(&store, errand->task)))
			taken = spares_take_over(&store, errand->task) ?: 1;
		store_close(&store);
	}
	if (taken < 0)
		notice("no spare can take the place of disk %u: %s", errand->task, error_message());
	wanted.wants_spare = true;
	*failure_of(mender, &wanted) =
		(struct failure){ errand->generation, monotonic_ns() + RETRY_NS };
	return taken > 0;
}

/* Whatever else it is doing gives way to a rebuild. The daemon asks for both again. */
static void attend_meanwhile(void *context, u64 done_bytes, u64 total_bytes)
{
	struct mender *mender = context;
	enum received received;
	struct errand errand;

	while ((received = receive(mender, &errand, MSG_DONTWAIT))) {
		if (received != RECEIVED_ERRAND)
			continue;
		if (errand.title)
			repair(mender, &errand);
		else if (errand.task >= MAX_DISKS ||
			 has_just_failed(failure_of(mender, &errand), &errand))
			continue;
		else if (errand.wants_spare)
			take_spare(mender, &errand, false);
		else
			mender->mend.gives_way = mender->mend.task >= MAX_DISKS;
	}
}

static void begin_task(struct mender *mender, u32 task)
{
	mender->mend = (struct mend){ task, attend_meanwhile, mender, control_rebuild_part,
				      mender->state_dir };
}

/* With a store of its own, since closing a title drops the lock of every open through one store. */
static void resume(struct mender *mender, const struct errand *errand)
{
	const char *what = errand->task == TASK_SCRUB	 ? "the scrub" :
			   errand->task == TASK_RESTRIPE ? "restriping" :
							   "a rebuild";
	const struct mend *mend = &mender->mend;
	struct progress progress;
	struct store store;
	int done;

	begin_task(mender, errand->task);
	if (store_open(&store, mender->state_dir, STORE_WRITE)) {
		done = -1;
	} else {
		done = progress_load(store.db, errand->task, &progress);
		done = done > 0 ? mend_run(&store, &mender->mend) : done;
		store_close(&store);
	}
	if (done > 0)
		notice("finished %s", what);
	if (done >= 0 || mend->gives_way)
		return;
	if (!mend->awaits_viewers)
		notice("cannot finish %s: %s", what, error_message());
	mender->failures[false][errand->task] =
		(struct failure){ errand->generation,
				  monotonic_ns() +
					  (mend->awaits_viewers ? VIEWERS_RETRY_NS : RETRY_NS) };
	/* The disk that was being rebuilt may have died too. */
	if (errand->task < MAX_DISKS)
		take_spare(mender, errand, true);
}

/* It has a store of its own, for the same reason as resume(). */
static void rezone(struct mender *mender)
{
	struct store store;
	int moved = store_open(&store, mender->state_dir, STORE_WRITE);

	begin_task(mender, TASKS);
	if (!moved) {
		moved = rezone_titles(&store, &mender->ratings, &mender->mend);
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
	mender->state_dir = state_dir;
	while ((received = receive(mender, &errand, 0))) {
		if (received == RECEIVED_TURNOUT ?
			    !is_to_rezone(mender) :
			    !errand.title && has_just_failed(failure_of(mender, &errand), &errand))
			continue;
		if (received == RECEIVED_ERRAND && errand.wants_spare &&
		    !take_spare(mender, &errand, false))
			continue;
		if (store_open(&mender->store, state_dir, STORE_WRITE)) {
			notice("cannot repair anything: %s", error_message());
			continue;
		}
		mender->last = (struct errand){};
		if (received == RECEIVED_TURNOUT)
			rezone(mender);
		else if (errand.title)
			repair(mender, &errand);
		else
			resume(mender, &errand);
		attend_meanwhile(mender, 0, 0);
		store_close(&mender->store);
	}
	ratings_free(&mender->ratings);
	free(mender);
}
