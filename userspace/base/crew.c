// SPDX-License-Identifier: GPL-2.0
#include <sched.h>

#include "base/crew.h"
#include "base/error.h"
#include "base/thread.h"

/* The other half is left to the network's interrupts and the module's workers. */
#define PROCESSORS_PER_THREAD 2
/* Beyond this, the work that only the caller can do is the limit. */
#define MOST_DEFAULT_THREADS 8

struct crew {
	const char *name;
	u32 threads;
	bool started;
	pthread_t helpers[MAX_CREW_THREADS - 1];
	u8 *stacks; /* made at once, so that they are locked in memory with the rest */

	pthread_mutex_t lock; /* guards all below, and is not held while an item runs */
	pthread_cond_t has_items, is_done;
	crew_fn *run;
	void *context;
	u32 count, taken, done;
	bool stopping;
};

static u32 default_threads(void)
{
	cpu_set_t allowed;

	/* It fails only if there are more processors than the set can hold. */
	if (sched_getaffinity(0, sizeof(allowed), &allowed))
		return MOST_DEFAULT_THREADS;
	return MIN(MAX(CPU_COUNT(&allowed) / PROCESSORS_PER_THREAD, 1), MOST_DEFAULT_THREADS);
}

struct crew *crew_new(u32 threads, const char *name)
{
	struct crew *crew = allocate(1, sizeof(*crew));

	crew->name = name;
	crew->threads = MIN(threads ?: default_threads(), MAX_CREW_THREADS);
	if (crew->threads > 1)
		crew->stacks = allocate_aligned((crew->threads - 1) * THREAD_STACK_BYTES);
	pthread_mutex_init(&crew->lock, NULL);
	pthread_cond_init(&crew->has_items, NULL);
	pthread_cond_init(&crew->is_done, NULL);
	return crew;
}

/* With the lock held. Whoever is free takes the next, so nobody waits for a thread to wake. */
static void take_items(struct crew *crew)
{
	while (crew->taken < crew->count) {
		u32 item = crew->taken++;

		pthread_mutex_unlock(&crew->lock);
		crew->run(crew->context, item);
		pthread_mutex_lock(&crew->lock);
		if (++crew->done == crew->count)
			pthread_cond_signal(&crew->is_done);
	}
}

static void *help(void *context)
{
	struct crew *crew = context;

	pthread_setname_np(pthread_self(), crew->name);
	pthread_mutex_lock(&crew->lock);
	while (!crew->stopping) {
		take_items(crew);
		pthread_cond_wait(&crew->has_items, &crew->lock);
	}
	pthread_mutex_unlock(&crew->lock);
	return NULL;
}

static void start(struct crew *crew)
{
	for (u32 i = 0; i < crew->threads - 1; i++) {
		int err = thread_start(&crew->helpers[i], crew->stacks + i * THREAD_STACK_BYTES,
				       help, crew);

		if (err) {
			notice("warning: only %u of %u threads could start: %s", i + 1,
			       crew->threads, strerror(err));
			crew->threads = i + 1;
		}
	}
	crew->started = true;
}

u32 crew_threads(const struct crew *crew)
{
	return crew->threads;
}

void crew_run(struct crew *crew, crew_fn *run, void *context, u32 count)
{
	if (crew->threads == 1 || count <= 1) {
		for (u32 item = 0; item < count; item++)
			run(context, item);
		return;
	}
	if (!crew->started)
		start(crew);
	pthread_mutex_lock(&crew->lock);
	crew->run = run;
	crew->context = context;
	crew->count = count;
	crew->taken = 0;
	crew->done = 0;
	pthread_mutex_unlock(&crew->lock);
	for (u32 i = 1; i < MIN(count, crew->threads); i++)
		pthread_cond_signal(&crew->has_items);

	pthread_mutex_lock(&crew->lock);
	take_items(crew);
	while (crew->done < count)
		pthread_cond_wait(&crew->is_done, &crew->lock);
	pthread_mutex_unlock(&crew->lock);
}

void crew_free(struct crew *crew)
{
	pthread_mutex_lock(&crew->lock);
	crew->stopping = true;
	pthread_mutex_unlock(&crew->lock);
	pthread_cond_broadcast(&crew->has_items);
	for (u32 i = 0; crew->started && i < crew->threads - 1; i++)
		pthread_join(crew->helpers[i], NULL);
	pthread_cond_destroy(&crew->is_done);
	pthread_cond_destroy(&crew->has_items);
	pthread_mutex_destroy(&crew->lock);
	free(crew->stacks);
	free(crew);
}
