// SPDX-License-Identifier: GPL-2.0
/*
 * Giving each of the jobs that shared a read its own copy of the data.
 *
 * A thousand viewers may be in step, so the copying is done with the array unlocked. Jobs can then
 * leave at any moment. The blocks at both ends belong to the fetch, which only this file frees,
 * and a copy goes to whichever job is first when it is ready.
 */
#include "disk.h"

void exedra_share_begin(struct exedra_fetch *fetch)
{
	fetch->sharing = true;
	list_move_tail(&fetch->link, &fetch->disk->sharing);
}

static void copy_for_one(struct exedra_fetch *fetch) __must_hold(&fetch->disk->array->lock)
{
	struct exedra_array *array = fetch->disk->array;
	u32 copy = exedra_pool_alloc(&array->pool, fetch->blocks);

	if (copy == EXEDRA_NO_BLOCK) {
		exedra_fetch_answer(fetch, EXEDRA_NO_BLOCK, -ENOBUFS);
		return;
	}
	mutex_unlock(&array->lock);
	exedra_pool_copy(&array->pool, copy, fetch->first_block);
	mutex_lock(&array->lock);
	if (list_empty(&fetch->jobs))
		exedra_pool_free(&array->pool, copy, fetch->blocks);
	else
		exedra_fetch_answer(fetch, copy, 0);
}

/* Serves one job, and returns whether there was any. The last takes the fetch's own blocks. */
bool exedra_share_next(struct exedra_disk *disk) __must_hold(&disk->array->lock)
{
	struct exedra_fetch *fetch =
		list_first_entry_or_null(&disk->sharing, struct exedra_fetch, link);

	lockdep_assert_held(&disk->array->lock);
	if (!fetch)
		return false;
	if (!exedra_fetch_hand_over(fetch))
		copy_for_one(fetch);
	return true;
}
