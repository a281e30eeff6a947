// SPDX-License-Identifier: GPL-2.0
/*
 * For a disk that comes or leaves, only the units that must move are copied, and the old title and
 * the new share the rest. All of a title is stored again if its stripes change, or in format 1.
 */
#include "base/error.h"
#include "model/layout.h"
#include "model/shifting.h"
#include "model/stripe.h"
#include "repair/moving.h"
#include "repair/reshape.h"
#include "repair/restripe.h"
#include "store/membership.h"
#include "store/slots.h"

struct mover {
	struct store *store;
	struct moving moving;
	struct shifting shifting;
	struct title title;
	u64 saved_ns;
	struct roster planned; /* as this pass began */
	u32 moved, left; /* in this pass */
	bool reshaped; /* during it, so that a title may have been judged by another shape */
};

static void leave_behind(struct mover *mover, const char *name)
{
	if (!mover->moving.mend->gives_way)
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

/* With more disks, its stripes could be wider and take less space. */
static bool would_widen(const struct store *store, const struct descriptor *desc,
			const struct room *room)
{
	struct stripe stripe;
	u32 disks = 0;

	stripe_get(&stripe, desc, 0);
	for_each_disk(disk, store_group(store, stripe.units->disk))
		disks += room->free[disk] >= desc->blocks;
	return stripe_count(desc) > 1 &&
	       redundancy_stripe_pieces(&store->redundancy, disks) > stripe.pieces;
}

static int move_units(struct mover *mover, bool is_leaving)
{
	const struct store *store = mover->store;
	const struct title *title = &mover->title;
	struct descriptor moved;
	struct room room;
	const struct filling filling =
		store_filling(store, (struct disk_range){ 0, store->nr_disks }, &room);
	bool spreads = title->entry.nr_disks < store->nr_disks;
	int err;

	if (space_room(store, &room))
		return -1;
	if (spreads && would_widen(store, &title->desc, &room))
		return move_whole(mover);
	err = shifting_begin(&moved, &title->desc, store->nr_disks);
	if (!err && is_leaving && !shifting_evacuate(&filling, &moved))
		err = move_whole(mover);
	else if (!err && ((spreads && shifting_spread(&mover->shifting, &moved,
						      title->entry.nr_disks, &room)) ||
			  is_leaving))
		err = moving_add(&mover->moving, title, &moved, false);
	else if (!err)
		err = leave_as_it_is(mover);
	descriptor_free(&moved);
	return err;
}

/* Returns 1 if it needs nothing. */
static int move_title(struct mover *mover)
{
	const struct store *store = mover->store;
	const struct title *title = &mover->title;
	struct disk_range partition = store_partition(store, title->entry.first_disk);
	int is_leaving = space_is_leaving(store, title->entry.id);

	if (is_leaving < 0)
		return -1;
	if (title->entry.bytes && !redundancy_is_of(&store->redundancy, &title->desc))
		return move_whole(mover);
	if (!is_leaving && title->entry.nr_disks >= store->nr_disks)
		return 1;
	if (!is_leaving &&
	    (!title->entry.bytes || partition.first + partition.count <= title->entry.nr_disks))
		return leave_as_it_is(mover);
	return store_has_slots(store) ? move_whole(mover) : move_units(mover, is_leaving);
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
	int found = membership_follow_shape(store) ?: plan(mover) ?: 1;

	mover->planned = store->roster;
	mover->reshaped = false;
	mover->moved = 0;
	mover->left = 0;
	for (s64 id = 0; found > 0 && (found = entries_next(store->db, id, &title->entry)) > 0;
	     id = title->entry.id + 1) {
		int err = title_open(store, title);

		if (!err)
			continue;
		err = err < 0 ? -1 : membership_follow_shape(store);
		mover->reshaped |= !roster_has_shape_of(&store->roster, &mover->planned);
		err = err ?: move_title(mover);
		if (err < 0)
			leave_behind(mover, title->entry.name);
		if (mover->moving.mend->gives_way || (!err && note_done(mover, title->entry.bytes)))
			found = -1;
		title_close(store, title);
	}
	intake_commit(mover->moving.intake);
	return found ?: title_reap(store);
}

/*
 * Each title that moves makes room on the old disks, which another may have lacked. The last pass
 * finds nothing to do, and so shows that every title has the shape that was planned. Returns as
 * reshape_finish() does.
 */
static int move_all(struct store *store, struct mend *mend, const struct progress *progress)
{
	struct mover mover = { store, .saved_ns = monotonic_ns() };
	int err;

	moving_init(&mover.moving, store, mend, on_settled, &mover);
	mover.moving.progress = *progress;
	do
		err = one_pass(&mover);
	while (!err && (mover.moved || mover.reshaped));
	moving_free(&mover.moving);
	if (!err && mover.left)
		return fail("%u titles have not moved, and play as before", mover.left);
	return err ?: reshape_finish(store, &mover.planned);
}

/* If it has not been started, another process has finished it since the store was opened. */
int restripe_titles(struct store *store, struct mend *mend)
{
	struct progress progress;
	int err = store_reload(store) ?: progress_load(store->db, TASK_RESTRIPE, &progress);

	if (err <= 0)
		return err;
	err = store_can_restripe(store) ? move_all(store, mend, &progress) : -1;
	mend->awaits_viewers = err > 0;
	return err > 0 ? fail("viewers are still reading the disk that is to leave") : err;
}
