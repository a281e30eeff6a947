// SPDX-License-Identifier: GPL-2.0
#include <signal.h>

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
