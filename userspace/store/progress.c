// SPDX-License-Identifier: GPL-2.0
#include "store/entries.h"
#include "store/progress.h"

static int take_place(sqlite3_stmt *row, void *context)
{
	struct progress *progress = context;

	progress->title = sqlite3_column_int64(row, 0);
	progress->block = sqlite3_column_int(row, 1);
	progress->lost = sqlite3_column_int(row, 2);
	progress->done_bytes = sqlite3_column_int64(row, 3);
	progress->total_bytes = sqlite3_column_int64(row, 4);
	progress->ends_at = sqlite3_column_int64(row, 5);
	return 0;
}

/* Titles come and go meanwhile, so what is done may be more than there is. */
int progress_load(sqlite3 *db, u32 task, struct progress *progress)
{
	struct totals totals = {};
	int found;

	*progress = (struct progress){};
	found = sql_each(
		db, take_place, progress,
		"SELECT title, block, lost, done, total, ends_at FROM tasks"
		" LEFT JOIN task_bytes USING (task) LEFT JOIN task_ends USING (task) WHERE task = ?",
		"u", task);
	if (found < 0 || entries_totals(db, &totals))
		return -1;
	if (!progress->ends_at)
		progress->total_bytes = totals.bytes;
	progress->done_bytes = MIN(progress->done_bytes, progress->total_bytes);
	return found;
}

int progress_save(sqlite3 *db, u32 task, const struct progress *progress)
{
	if (sql_run(db, "REPLACE INTO task_bytes VALUES (?, ?)", "ui", task,
		    (s64)progress->done_bytes) ||
	    sql_run(db, "REPLACE INTO task_ends VALUES (?, ?, ?)", "uii", task,
		    (s64)progress->total_bytes, progress->ends_at))
		return -1;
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
