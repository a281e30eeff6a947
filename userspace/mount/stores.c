// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/thread.h"
#include "mount/stores.h"
#include "protocol/control.h"
#include "store/change.h"

/* Of each kind. More would only have the disks seek between them. */
#define MOST_OPENINGS 8
#define IDLE_NS (10 * NS_PER_S)
/* What a power cut may cost of the changes that nobody has synced. */
#define SETTLING_S 2
#define RETRY_NS (30 * NS_PER_S)

/* Settling has its own, so that an fsync does not wait for other files to be stored. */
enum { SHELF_READING, SHELF_STORING, SHELF_SETTLING, SHELVES };

struct shelf {
	LIST_HEAD(, opening) idle; /* the last to have been used comes first */
	u32 count; /* with those that are in use */
};

struct stores {
	const char *state_dir;
	bool settles;
	pthread_t thread;
	/* The thread's own. */
	struct store catalogue;
	u64 retry_ns; /* after a failure to settle; otherwise zero */

	pthread_mutex_t lock; /* guards all below */
	pthread_cond_t returned, told_to_stop;
	struct shelf shelves[SHELVES];
	bool stopping;
};

/* @opening is NULL if it has been closed, or could not be made. */
static void give_back(struct stores *stores, struct shelf *shelf, struct opening *opening)
{
	pthread_mutex_lock(&stores->lock);
	if (opening) {
		opening->used_ns = monotonic_ns();
		LIST_INSERT_HEAD(&shelf->idle, opening, link);
	} else {
		shelf->count--;
	}
	pthread_cond_broadcast(&stores->returned);
	pthread_mutex_unlock(&stores->lock);
}

/* Takes a place on @shelf. It returns NULL if that has no opening yet. */
static struct opening *take(struct stores *stores, struct shelf *shelf)
{
	struct opening *opening;

	pthread_mutex_lock(&stores->lock);
	while (LIST_EMPTY(&shelf->idle) && shelf->count == MOST_OPENINGS)
		pthread_cond_wait(&stores->returned, &stores->lock);
	opening = LIST_FIRST(&shelf->idle);
	if (opening)
		LIST_REMOVE(opening, link);
	else
		shelf->count++;
	pthread_mutex_unlock(&stores->lock);
	return opening;
}

static struct opening *open_array(const char *state_dir, enum store_access access)
{
	struct opening *opening = allocate(1, sizeof(*opening));

	if (store_open(&opening->store, state_dir, access)) {
		free(opening);
		return NULL;
	}
	if (access == STORE_WRITE)
		opening->store.pool_bytes = control_pool_bytes(state_dir);
	copies_init(&opening->copies, &opening->store);
	return opening;
}

static void close_array(struct opening *opening)
{
	copies_free(&opening->copies);
	store_close(&opening->store);
	free(opening);
}

static int use_shelf(struct stores *stores, struct shelf *shelf, enum store_access access,
		     opening_fn *use, void *context)
{
	struct opening *opening = take(stores, shelf);
	int err = -1, code = 0;

	for (int tries = 0; tries < 2 && err && !code; tries++) {
		error_take_code();
		opening = opening ?: open_array(stores->state_dir, access);
		err = opening ? use(opening, context) : -1;
		code = error_take_code();
		if (err && !code && opening) {
			close_array(opening);
			opening = NULL;
		}
	}
	give_back(stores, shelf, opening);
	error_set_code(err ? code : 0);
	return err;
}

int stores_use(struct stores *stores, enum store_access access, opening_fn *use, void *context)
{
	return use_shelf(stores,
			 &stores->shelves[access == STORE_WRITE ? SHELF_STORING : SHELF_READING],
			 access, use, context);
}

static int settle(struct opening *opening, void *unused)
{
	return change_settle(&opening->store);
}

int stores_settle(struct stores *stores)
{
	return use_shelf(stores, &stores->shelves[SHELF_SETTLING], STORE_WRITE, settle, NULL);
}

static void close_idle(struct stores *stores, struct shelf *shelf, u64 idle_ns)
{
	struct opening *opening;

	do {
		pthread_mutex_lock(&stores->lock);
		LIST_FOREACH(opening, &shelf->idle, link)
			if (monotonic_ns() - opening->used_ns >= idle_ns)
				break;
		if (opening)
			LIST_REMOVE(opening, link);
		pthread_mutex_unlock(&stores->lock);
		if (opening) {
			close_array(opening);
			give_back(stores, shelf, NULL);
		}
	} while (opening);
}

/* The disks are not opened for nothing: a change marks any that is missing as stale. */
static int settle_if_needed(struct stores *stores)
{
	if (!stores->settles)
		return 0;
	if (!stores->retry_ns && !journal_has_unnoted(stores->catalogue.db)) {
		title_reap(&stores->catalogue);
		return 0;
	}
	stores->retry_ns = stores_settle(stores) ? monotonic_ns() + RETRY_NS : 0;
	return stores->retry_ns ?
		       fail("the catalogue has changes that the disks do not have yet: %s",
			    error_message()) :
		       0;
}

static bool rest(struct stores *stores)
{
	struct timespec until = timespec_of_ns((s64)(monotonic_ns() + SETTLING_S * NS_PER_S));
	bool goes_on;

	pthread_mutex_lock(&stores->lock);
	while (!stores->stopping && !pthread_cond_clockwait(&stores->told_to_stop, &stores->lock,
							    CLOCK_MONOTONIC, &until))
		;
	goes_on = !stores->stopping;
	pthread_mutex_unlock(&stores->lock);
	return goes_on;
}

static void *tend(void *context)
{
	struct stores *stores = context;

	while (rest(stores)) {
		if (monotonic_ns() >= stores->retry_ns && settle_if_needed(stores))
			notice("warning: %s", error_message());
		for (size_t i = 0; i < ARRAY_SIZE(stores->shelves); i++)
			close_idle(stores, &stores->shelves[i], IDLE_NS);
	}
	return NULL;
}

struct stores *stores_new(const char *state_dir, bool settles)
{
	struct stores *stores = allocate(1, sizeof(*stores));

	*stores = (struct stores){ state_dir, settles, .lock = PTHREAD_MUTEX_INITIALIZER,
				   .returned = PTHREAD_COND_INITIALIZER,
				   .told_to_stop = PTHREAD_COND_INITIALIZER };
	if (!store_open(&stores->catalogue, state_dir, STORE_CATALOGUE)) {
		errno = thread_start(&stores->thread, NULL, tend, stores);
		if (!errno)
			return stores;
		error_set("cannot start a thread: %m");
		store_close(&stores->catalogue);
	}
	free(stores);
	return NULL;
}

int stores_free(struct stores *stores)
{
	int err;

	pthread_mutex_lock(&stores->lock);
	stores->stopping = true;
	pthread_cond_signal(&stores->told_to_stop);
	pthread_mutex_unlock(&stores->lock);
	pthread_join(stores->thread, NULL);
	err = settle_if_needed(stores);
	for (size_t i = 0; i < ARRAY_SIZE(stores->shelves); i++)
		close_idle(stores, &stores->shelves[i], 0);
	store_close(&stores->catalogue);
	free(stores);
	return err;
}
