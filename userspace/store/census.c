// SPDX-License-Identifier: GPL-2.0
#include "store/recordings.h"
#include "store/census.h"
#include "store/locks.h"

static int count_disks(struct census *census, const struct store *store)
{
	census->roster = store->roster;
	for (u32 i = 0; i < store->nr_disks; i++) {
		struct census_disk *disk = &census->disks[i];

		disk->label = store->members[i].label;
		if (space_of(store)->measure(store, i, &disk->space) ||
		    catalogue_get_offer(store->db, i, &disk->offer))
			return -1;
	}
	return 0;
}

static int count_tasks(struct census *census, sqlite3 *db)
{
	struct progress progress;
	int found;

	memset(census->tasks, 0, sizeof(census->tasks));
	for (u32 task = 0; (found = progress_next(db, &task)) > 0 && task < TASKS; task++) {
		if (progress_load(db, task, &progress) < 0)
			return -1;
		census->tasks[task].begun = true;
		census->tasks[task].ends_at = progress.ends_at;
		census->tasks[task].part_done =
			(double)progress.done_bytes / (double)MAX(progress.total_bytes, 1);
	}
	return MIN(found, 0);
}

int census_take(struct census *census, struct store *store)
{
	int err = sql_script(store->db, "BEGIN");

	if (err)
		return -1;
	err = store_reload(store) ?: count_disks(census, store);
	err = err ?: count_tasks(census, store->db);
	err = err ?: entries_totals(store->db, &census->totals);
	err = err ?: recordings_count_titles(store->db, &census->recorded_titles);
	census_look_at_tasks(census, store);
	return sql_end(store->db, err);
}

void census_look_at_tasks(struct census *census, const struct store *store)
{
	for (u32 task = 0; task < TASKS; task++)
		census->tasks[task].attended = census->tasks[task].begun &&
					       locks_are_held(store->locks, LOCK_TASKS + task);
}
