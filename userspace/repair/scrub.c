// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "repair/pass.h"
#include "repair/scrub.h"
#include "store/journal_disk.h"
#include "store/membership.h"

static int scrub_band(struct pass *pass, const struct title *title, const struct band *band)
{
	u64 bytes = BLOCK_BYTES * band->blocks *
		    __builtin_popcount(band->present & (UNIT_BIT(band->pieces) - 1));
	int repaired = pass_gather(pass, title, pass->progress.block, band->blocks, ALL_UNITS) ?:
			       copies_repair(&pass->copies, pass->store);

	if (repaired < 0)
		return -1;
	pass->mend->repaired_blocks += repaired;
	pass->mend->checked_bytes += bytes;
	pass->progress.done_bytes += bytes;
	return pass_count_loss(pass, title);
}

static bool is_readable(const struct pass *pass, u32 disk)
{
	return store_device(pass->store, disk);
}

static int clear_mark(struct pass *pass, const struct title *title, u32 repaired)
{
	pass->mend->repaired_records += repaired;
	if (pass->progress.lost || !title->entry.damaged)
		return 0;
	return entries_mark_damaged(pass->store->db, title->entry.id, false);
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

int scrub_array(struct store *store, struct mend *mend)
{
	static const struct pass_ops ops = { UINT32_MAX, scrub_band, is_readable, clear_mark };
	struct pass pass;
	bool failed = pass_init(&pass, &ops, store, mend) < 0 || pass_save(&pass) ||
		      scrub_labels(&pass) || scrub_journal(&pass) || pass_titles(&pass) ||
		      progress_end(store->db, TASK_SCRUB);

	pass_free(&pass);
	return failed ? -1 : 0;
}

static int scrub_blocks(struct store *store, const struct title *title, u32 block, u32 end)
{
	struct copies copies;
	int err = 0;

	copies_init(&copies, store);
	for (; !err && block < end; block += copies.band.blocks) {
		int repaired;

		copies_gather(&copies, store, title, block, end - block, ALL_UNITS);
		repaired = copies_repair(&copies, store);
		if (repaired > 0)
			notice("repaired %d blocks of '%s'", repaired, title->entry.name);
		err = copies.missing ? copies_report_loss(&copies, store, title) : MIN(repaired, 0);
	}
	copies_free(&copies);
	return err;
}

int scrub_spot(struct store *store, s64 id, u32 block, u32 blocks)
{
	struct title title;
	int err = entries_get_stored(store->db, id, &title.entry);

	if (err <= 0)
		return err;
	err = title_open_stored(store, &title);
	if (err <= 0)
		return err;
	err = scrub_blocks(store, &title, block, MIN((u64)block + blocks, title.desc.blocks));
	title_close(store, &title);
	return err;
}
