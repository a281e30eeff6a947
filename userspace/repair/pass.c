// SPDX-License-Identifier: GPL-2.0
/* All of this is ordinary I/O, which the scheduler fits into the time that sweeps leave. */
#include "base/error.h"
#include "repair/pass.h"
#include "store/locks.h"
#include "store/slots.h"

int pass_init(struct pass *pass, const struct pass_ops *ops, struct store *store, struct mend *mend)
{
	*pass = (struct pass){ ops, store, mend, .batch = batch_new(store),
			       .saved_ns = monotonic_ns() };
	copies_init(&pass->copies, store);
	return progress_load(store->db, mend->task, &pass->progress);
}

static void let_go(struct pass *pass, s64 first_kept)
{
	struct id_list *held = &pass->held;
	size_t kept = 0;

	for (size_t i = 0; i < held->count; i++) {
		if (held->ids[i] < first_kept)
			locks_set(pass->store->locks, held->ids[i], LOCK_NONE);
		else
			held->ids[kept++] = held->ids[i];
	}
	held->count = kept;
}

void pass_free(struct pass *pass)
{
	copies_free(&pass->copies);
	batch_free(pass->batch);
	let_go(pass, MAX_TITLE_ID);
	free(pass->held.ids);
}

/* A disk that has died is no reason to give up its blocks: it may come back. */
static int check_still_there(const struct store *store, const struct band *band)
{
	for_each_unit(unit, band->present) {
		u32 disk = band->extents[unit].disk;
		const struct device *device;

		if (store->roster.bays[disk].state != BAY_OK)
			continue;
		device = store_device(store, disk);
		if (!device)
			return -1;
		if (!label_is_present(device))
			return fail("%s has stopped answering", device->path);
	}
	return 0;
}

/* A drive that was not ready for a moment has failed the read, so a loss is looked at twice. */
int pass_gather(struct pass *pass, const struct title *title, u32 block, u32 blocks, u32 wanted)
{
	copies_gather(&pass->copies, pass->store, title, block, blocks, wanted);
	if (!pass->copies.missing)
		return 0;
	if (check_still_there(pass->store, &pass->copies.band))
		return -1;
	copies_gather(&pass->copies, pass->store, title, block, blocks, wanted);
	return 0;
}

int pass_count_loss(struct pass *pass, const struct title *title)
{
	if (!pass->copies.missing)
		return 0;
	if (check_still_there(pass->store, &pass->copies.band))
		return -1;
	if (pass->damaged_id != title->entry.id)
		notice("'%s' is damaged: some of it has no good copy", title->entry.name);
	pass->damaged_id = title->entry.id;
	pass->progress.lost += pass->copies.missing;
	pass->mend->lost_blocks += pass->copies.missing;
	return entries_mark_damaged(pass->store->db, title->entry.id, true);
}

/* The place is saved only behind what is on the platters. */
int pass_save(struct pass *pass)
{
	struct progress saved = pass->progress;
	sqlite3 *db = pass->store->db;
	int err = batch_sync(pass->batch) ?: sql_begin(db);

	if (err)
		return -1;
	err = pass->ops->settle ? pass->ops->settle(pass, &saved) : 0;
	if (!err)
		let_go(pass, saved.title);
	pass->saved_ns = monotonic_ns();
	return sql_end(db, err ?: progress_save(db, pass->mend->task, &saved));
}

int pass_save_if_due(struct pass *pass)
{
	if (mend_report(pass->mend, pass->progress.done_bytes, pass->progress.total_bytes))
		return -1;
	return monotonic_ns() - pass->saved_ns > SAVE_EVERY_NS ? pass_save(pass) : 0;
}

/* The bands of a stripe's first piece cover all of the stripe. */
static int go_through_data(struct pass *pass, const struct title *title)
{
	const struct descriptor *desc = &title->desc;
	struct progress *progress = &pass->progress;

	while (progress->block < desc->blocks) {
		struct stripe stripe;
		struct band band;

		stripe_get(&stripe, desc, stripe_of_block(desc, progress->block));
		band_find(&band, desc, progress->block, pass->ops->most_blocks);
		if (pass->ops->band(pass, title, &band))
			return -1;
		progress->block += band.blocks;
		if (progress->block >= stripe.first_block + stripe.units->blocks)
			progress->block = stripe.first_block + stripe.blocks;
		if (pass_save_if_due(pass))
			return -1;
	}
	return 0;
}

/* Returns how many copies of the descriptor, each with its slot, were wrong. */
static int mend_copies(struct pass *pass, const struct card *card,
		       const struct record_writer *descriptor)
{
	const struct store *store = pass->store;
	int count = 0;

	for (u32 copy = 0; copy < card->nr_copies && count >= 0; copy++) {
		int wrong;

		if (!pass->ops->concerns(pass, card->disks[copy]))
			continue;
		wrong = card_mend_descriptor(store, card, copy, descriptor);
		/* -1 has every bit, so an error stays. */
		if (wrong >= 0 && store_has_slots(store))
			wrong |= slots_mend(store, card, copy);
		count = wrong < 0 ? -1 : count + wrong;
	}
	return count;
}

static int mend_descriptor(struct pass *pass, const struct title_entry *entry)
{
	struct record_writer descriptor;
	struct card card = {};
	int result = entries_descriptor_record(pass->store->db, entry->id, false, &descriptor);

	if (result > 0)
		result = card_locate(pass->store, entry, &descriptor, &card) ?:
				 mend_copies(pass, &card, &descriptor);
	card_free(&card);
	free(descriptor.data);
	return result;
}

static int mend_records(struct pass *pass, const struct title *title)
{
	struct store *store = pass->store;
	int hidden = store_reload(store) ?: entries_is_hidden(store->db, title->entry.id, NULL);
	int repaired;

	/* It is kept only for those who are still watching it, and they need its data alone. */
	if (hidden)
		return MIN(hidden, 0);
	repaired = mend_descriptor(pass, &title->entry);
	if (repaired < 0)
		return -1;
	return pass->ops->title_done ? pass->ops->title_done(pass, title, repaired) : 0;
}

/*
 * Recorders may write faster than a pass goes, so it would never end if it followed them. What they
 * have written since it began has reached every disk, even one that is being rebuilt.
 */
int pass_titles(struct pass *pass)
{
	struct progress *progress = &pass->progress;
	struct title title;
	s64 last_id = 0;
	int found;

	if (entries_last_id(pass->store->db, &last_id))
		return -1;
	while ((found = entries_next_stored(pass->store->db, progress->title, &title.entry)) > 0) {
		int err;

		if (title.entry.id != progress->title) {
			progress->title = title.entry.id;
			progress->block = 0;
			progress->lost = 0;
		}
		/* It may have been laid out over a disk that was added since. */
		err = store_reload(pass->store) ?: title_open_stored(pass->store, &title);
		if (err > 0) {
			id_list_append(&pass->held, title.entry.id);
			err = title.desc.footage.first_id > last_id ? 0 :
			      go_through_data(pass, &title)	    ?:
								      mend_records(pass, &title);
			descriptor_free(&title.desc);
		}
		if (err)
			return -1;
		progress->title++;
		progress->block = 0;
		progress->lost = 0;
		if (pass_save_if_due(pass))
			return -1;
	}
	return found;
}
