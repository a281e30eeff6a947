// SPDX-License-Identifier: GPL-2.0
#include "repair/mend.h"
#include "repair/rebuild.h"
#include "repair/restripe.h"
#include "repair/scrub.h"
#include "store/change.h"
#include "store/locks.h"

int mend_run(struct store *store, struct mend *mend)
{
	int err;

	if (!locks_set(store->locks, LOCK_TASKS + mend->task, LOCK_SOLE))
		return 0;
	change_catch_up(store);
	if (mend->task == TASK_SCRUB)
		err = scrub_array(store, mend);
	else if (mend->task == TASK_RESTRIPE)
		err = restripe_titles(store, mend);
	else
		err = rebuild_bay(store, mend);
	locks_set(store->locks, LOCK_TASKS + mend->task, LOCK_NONE);
	return err ?: 1;
}
