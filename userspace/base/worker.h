/* SPDX-License-Identifier: GPL-2.0 */
/* A thread that does jobs in order, for a caller that must not wait for them. */
#ifndef BASE_WORKER_H
#define BASE_WORKER_H

#include "base/base.h"

struct worker;

/* Its thread starts with the first job, and has the rights that the caller has then. */
struct worker *worker_new(void);
/* @run is given a copy of the @bytes at @data. */
void worker_submit(struct worker *worker, void (*run)(void *data), const void *data, size_t bytes);
/* How many jobs have not finished. */
u32 worker_backlog(struct worker *worker);
/* It waits for them all. */
void worker_free(struct worker *worker);

#endif
