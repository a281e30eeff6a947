/* SPDX-License-Identifier: GPL-2.0 */
/* How far each rebuild, the scrub and the restriping have got, kept in the catalogue so that they resume. */
#ifndef STORE_PROGRESS_H
#define STORE_PROGRESS_H

#include "model/descriptor.h"
#include "store/sql.h"

/* A task is the number of a disk that is being rebuilt, or one of these. */
#define TASK_SCRUB MAX_DISKS
#define TASK_RESTRIPE (MAX_DISKS + 1)
#define TASKS (MAX_DISKS + 2)
/* What an interruption costs, against a flush and a commit. */
#define SAVE_EVERY_NS (2 * NS_PER_S)

/* Titles are taken in the order of their ids. */
struct progress {
	s64 title;
	u32 block; /* the first of it that is not done */
	u32 lost; /* blocks of it that have no good copy */
	u64 done_bytes;
	u64 total_bytes; /* of a rebuild's disk; for the other tasks, of all the titles */
	s64 ends_at; /* when a rebuild should end, in seconds since 1970, or zero */
};

/* Returns 1 if the task has been started and not ended, and otherwise leaves it at its start. */
int progress_load(sqlite3 *db, u32 task, struct progress *progress);
int progress_save(sqlite3 *db, u32 task, const struct progress *progress);
int progress_end(sqlite3 *db, u32 task);
/* Returns 1 with the first unfinished task from @task on. Rebuilds come first. */
int progress_next(sqlite3 *db, u32 *task);

#endif
