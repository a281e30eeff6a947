/* SPDX-License-Identifier: GPL-2.0 */
/* Starting threads that leave signals to the one that started them. */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <pthread.h>

#include "base/base.h"

#define THREAD_STACK_BYTES (256 * KIB)

/* @stack has THREAD_STACK_BYTES, or is NULL to have one made. Returns zero or an error number. */
int thread_start(pthread_t *thread, void *stack, void *(*run)(void *context), void *context);
/*
 * Calls @run for each item below @count, all at once, as for disks that each keep their caller waiting.
 * When all have returned, it fails with the message of the first that has failed.
 */
int threads_run(int (*run)(void *context, u32 item), void *context, u32 count);
/*
 * Puts the I/O of the caller, and of the threads that it starts later, in the real-time class, or
 * back in the ordinary one. It returns false, with errno set, if the process may not.
 */
bool thread_set_realtime_io(bool realtime);
/* The same for a while. Returns the priority that it had, which is never negative. */
int thread_raise_io(void);
void thread_restore_io(int priority);

#endif
