/* SPDX-License-Identifier: GPL-2.0 */
/* Starting a thread that leaves signals to the one that started it. */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <pthread.h>

#include "base/base.h"

#define THREAD_STACK_BYTES (256 * KIB)

/* @stack has THREAD_STACK_BYTES, or is NULL to have one made. Returns zero or an error number. */
int thread_start(pthread_t *thread, void *stack, void *(*run)(void *context), void *context);

#endif
