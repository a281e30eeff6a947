// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>
#include <sys/syscall.h>
#include <linux/ioprio.h>
#include <signal.h>

#include "base/error.h"
#include "base/thread.h"

int thread_start(pthread_t *thread, void *stack, void *(*run)(void *context), void *context)
{
	pthread_attr_t attributes;
	sigset_t all, before;
	int err = 0;

	sigfillset(&all);
	pthread_attr_init(&attributes);
	if (stack)
		err = pthread_attr_setstack(&attributes, stack, THREAD_STACK_BYTES);
	else
		pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	err = err ?: pthread_create(thread, &attributes, run, context);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	pthread_attr_destroy(&attributes);
	return err;
}

struct errand {
	int (*run)(void *context, u32 item);
	void *context;
	u32 item;
	pthread_t thread;
	bool has_thread;
	char *problem; /* or NULL */
};

static void *run_errand(void *context)
{
	struct errand *errand = context;

	if (errand->run(errand->context, errand->item))
		errand->problem = format_string("%s", error_message());
	return NULL;
}

/* The caller takes the first item, and any that can get no thread. */
int threads_run(int (*run)(void *context, u32 item), void *context, u32 count)
{
	struct errand *errands = allocate(count, sizeof(*errands));
	int err = 0;

	for (u32 i = 0; i < count; i++) {
		errands[i] = (struct errand){ run, context, i };
		errands[i].has_thread =
			i && !thread_start(&errands[i].thread, NULL, run_errand, &errands[i]);
	}
	for (struct errand *errand = errands; errand < errands + count; errand++) {
		if (errand->has_thread)
			pthread_join(errand->thread, NULL);
		else
			run_errand(errand);
		if (errand->problem && !err)
			err = fail("%s", errand->problem);
		free(errand->problem);
	}
	free(errands);
	return err;
}

bool thread_set_realtime_io(bool realtime)
{
	return !syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0,
			realtime ? IOPRIO_PRIO_VALUE(IOPRIO_CLASS_RT, IOPRIO_NR_LEVELS - 1) :
				   IOPRIO_PRIO_VALUE(IOPRIO_CLASS_BE, IOPRIO_NORM));
}

int thread_raise_io(void)
{
	int priority = (int)syscall(SYS_ioprio_get, IOPRIO_WHO_PROCESS, 0);

	thread_set_realtime_io(true);
	return MAX(priority, 0);
}

void thread_restore_io(int priority)
{
	syscall(SYS_ioprio_set, IOPRIO_WHO_PROCESS, 0, priority);
}
