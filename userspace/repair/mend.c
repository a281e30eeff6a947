// SPDX-License-Identifier: GPL-2.0
/* All of this is ordinary I/O, which the scheduler fits into the time that sweeps leave. */
#include "base/error.h"
#include "store/copies.h"
#include "store/journal_disk.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/slots.h"
#include "repair/mend.h"
#include "repair/restripe.h"

struct pass {
	struct store *store;
	struct mend *mend;
	struct progress progress;
	struct copies copies;
	struct batch *batch;
	struct survey former; /* taken at the first loss, to find the disk that was replaced */
	struct id_list
		held; /* titles that stay locked, since the batch may have writes to their space */
	u64 saved_ns;
};

static bool is_scrub(const struct pass *pass)
{
	return pass->mend->task == TASK_SCRUB;
}

/* A disk that has died is no reason to give up its blocks: it may come back. */
static int check_still_there(const struct store *store, const struct playback_read *read)
{
	for (int copy = 0; copy < COPIES; copy++) {
		u32 disk = read->extent[copy].disk;
		const struct device *device;

		if (disk == NO_DISK || store->roster.bays[disk].state != BAY_OK)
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
static int gather(struct pass *pass, const struct title *title, const struct playback_read *read)
{
	copies_gather(&pass->copies, pass->store, title, read, is_scrub(pass));
	if (!pass->copies.missing)
		return 0;
	if (check_still_there(pass->store, read))
		return -1;
	copies_gather(&pass->copies, pass->store, title, read, is_scrub(pass));
	return 0;
}

static int count_loss(struct pass *pass, const struct title *title,
		      const struct playback_read *read)
{
	if (!pass->copies.missing)
		return 0;
	if (check_still_there(pass->store, read))
		return -1;
	if (!pass->progress.lost)
		notice("'%s' is damaged: some of it has no good copy", title->entry.name);
	pass->progress.lost += pass->copies.missing;
	pass->mend->lost_blocks += pass->copies.missing;
	return entries_mark_damaged(pass->store->db, title->entry.id, true);
}

static int scrub_read(struct pass *pass, const struct title *title,
		      const struct playback_read *read)
{
	int repaired;

	repaired = gather(pass, title, read) ?: copies_repair(&pass->copies, pass->store, read);
	if (repaired < 0)
		return -1;
	pass->mend->repaired_blocks += repaired;
	pass->mend->checked_bytes += read->blocks * BLOCK_BYTES;
	return count_loss(pass, title, read);
}

/* The disk that had the bay, whether this one or another, may have what the mirror has lost. */
static void read_former(struct pass *pass, const struct title *title,
			const struct playback_read *read, enum copy copy)
{
	if (!pass->former.sightings)
		survey_take(&pass->former, NULL);
	for (u32 i = 0; i < pass->former.count && pass->copies.missing; i++) {
		const struct sighting *sighting = &pass->former.sightings[i];

		if (sighting->label.index == pass->mend->task &&
		    !uuid_compare(sighting->label.array.uuid, pass->store->array.uuid))
			copies_read(&pass->copies, &title->desc, read, copy, &sighting->device);
	}
}

static int rebuild_read(struct pass *pass, const struct title *title,
			const struct playback_read *read)
{
	enum copy copy = read->extent[PRIMARY].disk == pass->mend->task ? PRIMARY : MIRROR;
	struct copies *copies = &pass->copies;
	struct extent extent = read->extent[copy];

	if (extent.disk != pass->mend->task)
		return 0;
	/* If the mirror has gone, the former disk may yet have it all. count_loss() looks again. */
	if (gather(pass, title, read))
		copies_begin(copies, read);
	if (copies->missing)
		read_former(pass, title, read, copy);
	if (count_loss(pass, title, read))
		return -1;
	pass->mend->checked_bytes += read->blocks * BLOCK_BYTES;
	extent.blocks = 1;
	for (u32 i = 0; i < read->blocks; i++, extent.first_byte += BLOCK_BYTES)
		if (copies->right[i] &&
		    batch_write(pass->batch, &extent, copies->data + i * BLOCK_BYTES))
			return -1;
	return 0;
}

static void let_go(struct pass *pass)
{
	while (pass->held.count)
		locks_set(pass->store->locks, pass->held.ids[--pass->held.count], LOCK_NONE);
}

/* The place is saved only behind what is on the platters, and only while the disk has its bay. */
static int save(struct pass *pass)
{
	sqlite3 *db = pass->store->db;
	u32 task = pass->mend->task;
	struct progress saved;
	int err = batch_sync(pass->batch) ?: sql_begin(db);

	if (err)
		return -1;
	let_go(pass);
	if (!is_scrub(pass)) {
		err = membership_check(pass->store, task) ?: progress_load(db, task, &saved);
		err = err ? MIN(err, 0) : fail("disk %u has been dropped meanwhile", task);
	}
	pass->saved_ns = monotonic_ns();
	return sql_end(db, err ?: progress_save(db, task, &pass->progress));
}

static int save_if_due(struct pass *pass)
{
	return monotonic_ns() - pass->saved_ns > SAVE_EVERY_NS ? save(pass) : 0;
}

static int mend_data(struct pass *pass, const struct title *title)
{
	struct progress *progress = &pass->progress;
	struct playback_read read = {};
	struct playback playback;

	if (progress->block >= title->desc.blocks)
		return 0;
	playback_init(&playback, &title->desc, progress->block * BLOCK_BYTES, title->desc.bytes);
	while (playback_next_read(&playback, &read)) {
		pass->mend->report(pass->mend->context, progress->done_bytes,
				   progress->total_bytes);
		if (is_scrub(pass) ? scrub_read(pass, title, &read) :
				     rebuild_read(pass, title, &read))
			return -1;
		progress->block += read.blocks;
		progress->done_bytes += read.blocks * BLOCK_BYTES;
		if (save_if_due(pass))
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
		u32 disk = card->disks[copy];
		int wrong;

		if (is_scrub(pass) ? !store_device(store, disk) : disk != pass->mend->task)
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
	if (!is_scrub(pass))
		return 0;
	pass->mend->repaired_records += repaired;
	return pass->progress.lost || !title->entry.damaged ?
		       0 :
		       entries_mark_damaged(store->db, title->entry.id, false);
}

static int mend_titles(struct pass *pass)
{
	struct progress *progress = &pass->progress;
	struct title title;
	int found;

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
			err = mend_data(pass, &title) ?: mend_records(pass, &title);
			descriptor_free(&title.desc);
			id_list_append(&pass->held, title.entry.id);
		}
		if (err)
			return -1;
		progress->title++;
		progress->block = 0;
		progress->lost = 0;
		if (save_if_due(pass))
			return -1;
	}
	return found ?: save(pass);
}

static int scrub_labels(struct pass *pass)
{
	struct store *store = pass->store;

	for (u32 i = 0; i < store->nr_disks; i++) {
		if (store_target(store, i) && !label_is_whole(store_target(store, i))) {
			store->members[i].generation = 0;
			pass->mend->repaired_records++;
		}
	}
	return membership_publish(store);
}

static int scrub_journal(struct pass *pass)
{
	for (u32 disk = 0; disk < pass->store->nr_disks; disk++) {
		int repaired = journal_mend(pass->store, disk);

		if (repaired < 0)
			return -1;
		pass->mend->repaired_records += repaired;
	}
	return 0;
}

static int run(struct pass *pass)
{
	struct store *store = pass->store;
	u32 task = pass->mend->task;
	int started = progress_load(store->db, task, &pass->progress);

	if (started < 0)
		return -1;
	if (is_scrub(pass))
		return save(pass) || scrub_labels(pass) || scrub_journal(pass) ||
				       mend_titles(pass) ?
			       -1 :
			       progress_end(store->db, task);
	/* Another process has finished it since the store was opened. */
	if (!started)
		return 0;
	if (task == TASK_RESTRIPE)
		return restripe_titles(store, pass->mend);
	if (task >= store->nr_disks)
		return fail("the catalogue has a rebuild of disk %u, which the array lacks", task);
	if (!store_target(store, task) || membership_publish(store) || mend_titles(pass) ||
	    journal_rebuild(store, task))
		return -1;
	return membership_offer(store, task, true);
}

int mend_run(struct store *store, struct mend *mend)
{
	struct pass pass = { .store = store, .mend = mend, .saved_ns = monotonic_ns() };
	int err;

	if (!locks_set(store->locks, LOCK_TASKS + mend->task, LOCK_SOLE))
		return 0;
	pass.batch = batch_new(store);
	copies_init(&pass.copies, store);
	err = run(&pass);
	survey_free(&pass.former);
	copies_free(&pass.copies);
	batch_free(pass.batch);
	let_go(&pass);
	free(pass.held.ids);
	locks_set(store->locks, LOCK_TASKS + mend->task, LOCK_NONE);
	return err ?: 1;
}

static int mend_blocks(struct store *store, const struct title *title, u32 block, u32 blocks)
{
	struct playback_read read = {};
	struct playback playback;
	struct copies copies;
	int err = 0;

	playback_init(&playback, &title->desc, block * BLOCK_BYTES,
		      MIN(((u64)block + blocks) * BLOCK_BYTES, title->desc.bytes));
	copies_init(&copies, store);
	while (!err && playback_next_read(&playback, &read)) {
		int repaired;

		copies_gather(&copies, store, title, &read, true);
		repaired = copies_repair(&copies, store, &read);
		if (repaired > 0)
			notice("repaired %d blocks of '%s'", repaired, title->entry.name);
		err = copies.missing ? copies_report_loss(&copies, store, title, &read) :
				       MIN(repaired, 0);
	}
	copies_free(&copies);
	return err;
}

int mend_spot(struct store *store, s64 id, u32 block, u32 blocks)
{
	struct title title;
	int err = entries_next_stored(store->db, id, &title.entry);

	if (err <= 0 || title.entry.id != id)
		return MIN(err, 0);
	err = title_open_stored(store, &title);
	if (err <= 0)
		return err;
	err = blocks && block < title.desc.blocks ? mend_blocks(store, &title, block, blocks) : 0;
	title_close(store, &title);
	return err;
}
