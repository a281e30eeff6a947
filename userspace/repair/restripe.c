// SPDX-License-Identifier: GPL-2.0
/*
 * A title that moves becomes a new one, which takes its name in one commit. Those who are watching
 * the old one keep it until they finish. In format 2 only the pieces that the new disk is due are
 * copied, and the two titles share the rest. Format 1 cannot share, so all of it is stored again.
 */
#include "base/error.h"
#include "model/layout.h"
#include "model/shifting.h"
#include "store/copies.h"
#include "store/ingest.h"
#include "store/slots.h"
#include "repair/restripe.h"

struct mover {
	struct store *store;
	struct mend *mend;
	struct intake *intake;
	struct shifting shifting;
	struct title title;
	struct copies copies;
	struct progress progress;
	u64 saved_ns;
	u32 moved, left; /* in this pass */
};

static int read_old(void *context, u8 *data, u64 offset, size_t bytes)
{
	struct mover *mover = context;
	const struct descriptor *desc = &mover->title.desc;
	struct playback_read read = {};
	struct playback playback;

	mover->mend->report(mover->mend->context, mover->progress.done_bytes + offset,
			    mover->progress.total_bytes);
	playback_init(&playback, desc, offset, MIN(offset + bytes, desc->bytes));
	while (playback_next_read(&playback, &read)) {
		copies_gather(&mover->copies, mover->store, &mover->title, &read, false);
		if (mover->copies.missing)
			return copies_report_loss(&mover->copies, mover->store, &mover->title,
						  &read);
		memcpy(data + (read.first_block * BLOCK_BYTES - offset), mover->copies.data,
		       read.blocks * BLOCK_BYTES);
	}
	mover->mend->checked_bytes += MIN(bytes, desc->bytes - offset);
	return 0;
}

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

static int store_again(struct mover *mover, const struct piece *pieces)
{
	const struct title_entry *old = &mover->title.entry;
	struct ingest ingest = {
		.name = old->name,
		.origin = old->name,
		.type = old->type,
		.bytes = old->bytes,
		.modified_ns = old->modified_ns,
		.media = old->media,
		.sequence = &mover->title.desc.sequence,
		.striping = mover->store->array.striping,
		.popularity = old->popularity,
		.read = read_old,
		.source = mover,
		.moved = &mover->title,
		.pieces = pieces,
	};

	striping_parse(old->striping.text, &ingest.striping);
	return intake_add(mover->intake, &ingest);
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
	int hidden = store_again(mover, NULL) ?:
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
	err = pieces ? store_again(mover, pieces) : leave_as_it_is(mover);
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
	mover->progress.done_bytes += bytes;
	if (monotonic_ns() - mover->saved_ns < SAVE_EVERY_NS)
		return 0;
	mover->saved_ns = monotonic_ns();
	return progress_save(mover->store->db, TASK_RESTRIPE, &mover->progress);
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
	intake_commit(mover->intake);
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
	struct mover mover = { store, mend, .saved_ns = monotonic_ns() };
	u32 nr_disks = store->nr_disks;
	int err;

	if (!store_device(store, nr_disks - 1) ||
	    progress_load(store->db, TASK_RESTRIPE, &mover.progress) < 0)
		return -1;
	mover.intake = intake_new(store, on_settled, &mover);
	copies_init(&mover.copies, store);
	do
		err = one_pass(&mover);
	while (!err && mover.moved && mover.left);
	copies_free(&mover.copies);
	intake_free(mover.intake);
	if (!err && mover.left)
		return fail("%u titles are still on the old disks alone, where they play as before",
			    mover.left);
	return err ?: end_task(store, nr_disks);
}
