/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Threads that share a list of items with their caller, and sleep otherwise. The caller does nothing
 * else until the list is done, so what it owns needs no lock.
 */
#ifndef BASE_CREW_H
#define BASE_CREW_H

#include "base/base.h"

#define MAX_CREW_THREADS 64

struct crew;

typedef void crew_fn(void *context, u32 item);

/*
 * The caller is one of the @threads, and zero chooses by the processors. The others start with the
 * first list, and have the rights and the priority that the caller has then.
 */
struct crew *crew_new(u32 threads, const char *name);
void crew_free(struct crew *crew);
u32 crew_threads(const struct crew *crew);
/* Calls @run once for each item below @count, on any thread, and returns when all have returned. */
void crew_run(struct crew *crew, crew_fn *run, void *context, u32 count);

#endif
