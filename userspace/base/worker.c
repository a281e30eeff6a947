// SPDX-License-Identifier: GPL-2.0
#include <sys/queue.h>

#include "base/thread.h"
#include "base/worker.h"

struct job {
	void (*run)(void *data);
	STAILQ_ENTRY(job) link;
	max_align_t data[];
};

struct worker {
	pthread_t thread;
	bool started;
	pthread_mutex_t lock; /* guards all below, and is not held while a job runs */
	pthread_cond_t changed;
	STAILQ_HEAD(, job) jobs; /* the first may be running */
	u32 backlog;
	bool stopping;
};

struct worker *worker_new(void)
{
	struct worker *worker = allocate(1, sizeof(*worker));

	pthread_mutex_init(&worker->lock, NULL);
	pthread_cond_init(&worker->changed, NULL);
	STAILQ_INIT(&worker->jobs);
	return worker;
}

static void *work(void *context)
{
	struct worker *worker = context;

	pthread_mutex_lock(&worker->lock);
	while (worker->backlog || !worker->stopping) {
		struct job *job = STAILQ_FIRST(&worker->jobs);

		if (!job) {
			pthread_cond_wait(&worker->changed, &worker->lock);
			continue;
		}
		pthread_mutex_unlock(&worker->lock);
		job->run(job->data);
		pthread_mutex_lock(&worker->lock);
		STAILQ_REMOVE_HEAD(&worker->jobs, link);
		worker->backlog--;
		free(job);
	}
	pthread_mutex_unlock(&worker->lock);
	return NULL;
}

static bool start(struct worker *worker)
{
	worker->started = !thread_start(&worker->thread, NULL, work, worker);
	return worker->started;
}

/* If no thread can be had, the job is done at once rather than never. */
void worker_submit(struct worker *worker, void (*run)(void *data), const void *data, size_t bytes)
{
	struct job *job = allocate(1, sizeof(*job) + bytes);

	job->run = run;
	memcpy(job->data, data, bytes);
	if (!worker->started && !start(worker)) {
		run(job->data);
		free(job);
		return;
	}
	pthread_mutex_lock(&worker->lock);
	STAILQ_INSERT_TAIL(&worker->jobs, job, link);
	worker->backlog++;
	pthread_mutex_unlock(&worker->lock);
	pthread_cond_signal(&worker->changed);
}

u32 worker_backlog(struct worker *worker)
{
	u32 backlog;

	pthread_mutex_lock(&worker->lock);
	backlog = worker->backlog;
	pthread_mutex_unlock(&worker->lock);
	return backlog;
}

void worker_free(struct worker *worker)
{
	pthread_mutex_lock(&worker->lock);
	worker->stopping = true;
	pthread_mutex_unlock(&worker->lock);
	pthread_cond_signal(&worker->changed);
	if (worker->started)
		pthread_join(worker->thread, NULL);
	pthread_cond_destroy(&worker->changed);
	pthread_mutex_destroy(&worker->lock);
	free(worker);
}
