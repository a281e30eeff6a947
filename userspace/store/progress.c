// SPDX-License-Identifier: GPL-2.0
#include "store/progress.h"

static int take_place(sqlite3_stmt *row, void *context)
{
	struct progress *progress = context;

	progress->title = sqlite3_column_int64(row, 0);
	progress->block = sqlite3_column_int(row, 1);
	progress->lost = sqlite3_column_int(row, 2);
	return 0;
}

static int take_bytes(sqlite3_stmt *row, void *context)
{
	struct progress *progress = context;

	progress->done_bytes = sqlite3_column_int64(row, 0);
	progress->total_bytes = sqlite3_column_int64(row, 1);
	return 0;
}

int progress_load(sqlite3 *db, u32 task, struct progress *progress)
{
	int found;

	*progress = (struct progress){};
	found = sql_each(db, take_place, progress,
			 "SELECT title, block, lost FROM tasks WHERE task = ?", "u", task);
	/* A title that has been restriped is a new one, with all the disks. */
	if (found >= 0 && task == TASK_RESTRIPE)
		return sql_each(
			       db, take_bytes, progress,
			       "SELECT sum(bytes * (nr_disks = (SELECT count(*) FROM disks))), sum(bytes) FROM titles WHERE ready",
			       "") < 0 ?
			       -1 :
			       found;
	if (found < 0 ||
	    sql_each(
		    db, take_bytes, progress,
		    "SELECT sum(CASE WHEN id < ?1 THEN bytes WHEN id = ?1 THEN min(bytes, ?2) END),"
		    " sum(bytes) FROM titles WHERE ready",
		    "ii", progress->title, (s64)(progress->block * BLOCK_BYTES)) < 0)
		return -1;
	return found;
}

int progress_save(sqlite3 *db, u32 task, const struct progress *progress)
{
	return sql_run(db, "REPLACE INTO tasks VALUES (?, ?, ?, ?)", "uiuu", task, progress->title,
		       progress->block, progress->lost);
}

int progress_end(sqlite3 *db, u32 task)
{
	return sql_run(db, "DELETE FROM tasks WHERE task = ?", "u", task);
}

int progress_next(sqlite3 *db, u32 *task)
{
	s64 next = *task;
	int found = sql_number(db, &next,
			       "SELECT task FROM tasks WHERE task >= ? ORDER BY task LIMIT 1", "u",
			       *task);

	*task = MIN(next, TASKS);
	return found;
}
