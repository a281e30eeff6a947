// SPDX-License-Identifier: GPL-2.0
/*
 * In format 2 only the pieces that the new disk is due are copied, and the old title and the new
 * share the rest. Format 1 cannot share, so all of a title is stored again.
 */
#include "base/error.h"
#include "model/layout.h"
#include "model/shifting.h"
#include "store/slots.h"
#include "repair/moving.h"
#include "repair/restripe.h"

struct mover {
	struct store *store;
	struct moving moving;
	struct shifting shifting;
	struct title title;
	u64 saved_ns;
	u32 moved, left; /* in this pass */
};

static void leave_behind(struct mover *mover, const char *name)
{
	notice("cannot restripe '%s' now: %s", name, error_message());
	mover->left++;
}

static void on_settled(void *context, const char *name, const struct title *title)
{
	struct mover *mover = context;

	if (title)
		mover->moved++;
	else
		leave_behind(mover, name);
}

static int leave_as_it_is(struct mover *mover)
{
	sqlite3 *db = mover->store->db;

	return sql_begin_lazy(db) ?:
				    sql_end(db, entries_mark_spread(db, mover->title.entry.id,
								    mover->store->nr_disks));
}

/* Its old slot goes at once, even if it is still being watched. */
static int move_whole(struct mover *mover)
{
	struct title_entry old = {};
	int hidden = moving_add(&mover->moving, &mover->title, NULL, false) ?:
			     entries_is_hidden(mover->store->db, mover->title.entry.id, &old);

	return hidden > 0 && old.slot != NO_SLOT ? slots_erase(mover->store, &old) : MIN(hidden, 0);
}

static int move_title(struct mover *mover)
{
	const struct title *title = &mover->title;
	struct disk_range partition = store_partition(mover->store, title->entry.first_disk);
	struct piece *pieces;
	struct room room;
	int err;

	if (!title->entry.bytes || partition.first + partition.count <= title->entry.nr_disks)
		return leave_as_it_is(mover);
	if (store_has_slots(mover->store))
		return move_whole(mover);
	if (space_room(mover->store, &room))
		return -1;
	pieces = shifting_choose(&mover->shifting, &title->desc, title->entry.nr_disks, &room);
	err = pieces ? moving_add(&mover->moving, title, pieces, false) : leave_as_it_is(mover);
	free(pieces);
	return err;
}

/* A disk that is added joins the last group, and only that group's pieces can go to it. */
static int plan(struct mover *mover)
{
	const struct store *store = mover->store;
	const struct costing costing = store_costing(store);
	u64 unmoved[MAX_DISKS] = {};
	struct room room;
	const struct filling filling =
		store_filling(store, store_group(store, store->nr_disks - 1), &room);
	struct totals totals;
	struct mix mix;

	if (space_room(store, &room) || space_of_unmoved(store, unmoved) ||
	    entries_totals(store->db, &totals))
		return -1;
	layout_mix(&mix, &store->array.geometry, &costing, store->array.striping, filling.disks,
		   totals.mean_round_bytes ?: MIB);
	shifting_init(&mover->shifting, &filling, &mix, unmoved);
	mix_free(&mix);
	return 0;
}

static int note_done(struct mover *mover, u64 bytes)
{
	mover->moving.progress.done_bytes += bytes;
	if (monotonic_ns() - mover->saved_ns < SAVE_EVERY_NS)
		return 0;
	mover->saved_ns = monotonic_ns();
	return progress_save(mover->store->db, TASK_RESTRIPE, &mover->moving.progress);
}

static int one_pass(struct mover *mover)
{
	struct store *store = mover->store;
	struct title *title = &mover->title;
	int found = plan(mover) ?: 1;

	mover->moved = 0;
	mover->left = 0;
	for (s64 id = 0; found > 0 && (found = entries_next(store->db, id, &title->entry)) > 0;
	     id = title->entry.id + 1) {
		int opened = title->entry.nr_disks < store->nr_disks ? title_open(store, title) : 0;

		if (!opened)
			continue;
		if (opened < 0 || move_title(mover))
			leave_behind(mover, title->entry.name);
		else if (note_done(mover, title->entry.bytes))
			found = -1;
		title_close(store, title);
	}
	intake_commit(mover->moving.intake);
	return found ?: title_reap(store);
}

/* The task goes on if another disk has been added meanwhile. */
static int end_task(struct store *store, u32 nr_disks)
{
	struct roster roster;
	int err = sql_begin(store->db);

	if (err)
		return -1;
	err = catalogue_get_roster(store->db, &roster);
	if (!err && roster.nr_disks != nr_disks)
		err = fail("another disk has been added meanwhile");
	return sql_end(store->db, err ?: progress_end(store->db, TASK_RESTRIPE));
}

/* Each title that moves makes room on the old disks, which another may have lacked. */
int restripe_titles(struct store *store, struct mend *mend)
{
	struct mover mover = { store, .saved_ns = monotonic_ns() };
	u32 nr_disks = store->nr_disks;
	int err;

	if (!store_device(store, nr_disks - 1))
		return -1;
	moving_init(&mover.moving, store, mend, on_settled, &mover);
	err = progress_load(store->db, TASK_RESTRIPE, &mover.moving.progress) < 0 ?
		      -1 :
		      one_pass(&mover);
	while (!err && mover.moved && mover.left)
		err = one_pass(&mover);
	moving_free(&mover.moving);
	if (!err && mover.left)
		return fail("%u titles are still on the old disks alone, where they play as before",
			    mover.left);
	return err ?: end_task(store, nr_disks);
}
