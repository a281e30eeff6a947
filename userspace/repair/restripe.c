// SPDX-License-Identifier: GPL-2.0
/*
 * A title is stored again as a new one, which takes its name in one commit.
 * Those who are watching the old one keep it until they finish.
 */
#include "base/error.h"
#include "store/copies.h"
#include "store/directory.h"
#include "store/ingest.h"
#include "repair/restripe.h"

struct source {
	struct store *store;
	struct mend *mend;
	struct title title;
	struct copies copies;
	struct progress progress;
};

static int read_old(void *context, u8 *data, u64 offset, size_t bytes)
{
	struct source *source = context;
	const struct descriptor *desc = &source->title.desc;
	struct playback_read read = {};
	struct playback playback;

	source->mend->report(source->mend->context, source->progress.done_bytes + offset,
			     source->progress.total_bytes);
	playback_init(&playback, desc, offset, MIN(offset + bytes, desc->bytes));
	while (playback_next_read(&playback, &read)) {
		copies_gather(&source->copies, source->store, &source->title, &read, false);
		if (source->copies.missing)
			return copies_report_loss(&source->copies, source->store, &source->title,
						  &read);
		memcpy(data + (read.first_block * BLOCK_BYTES - offset), source->copies.data,
		       read.blocks * BLOCK_BYTES);
	}
	return 0;
}

static struct striping striping_of(const struct store *store, const struct title_entry *entry)
{
	struct striping own = store->array.striping;

	striping_parse(entry->striping.text, &own);
	return own;
}

static int move_title(struct source *source)
{
	const struct title_entry *old = &source->title.entry;
	struct store *store = source->store;
	struct disk_range partition = store_partition(store, old->first_disk);
	const struct ingest ingest = {
		.name = old->name,
		.type = old->type,
		.sequence = &source->title.desc.sequence,
		.striping = striping_of(store, old),
		.popularity = old->popularity,
		.read = read_old,
		.source = source,
		.replaces = old,
	};
	struct title_entry entry;

	if (partition.first + partition.count <= old->nr_disks)
		return catalogue_mark_spread(store->db, old->id, store->nr_disks);
	if (progress_load(store->db, TASK_RESTRIPE, &source->progress) < 0 ||
	    ingest_title(store, &ingest, &entry))
		return -1;
	source->mend->checked_bytes += entry.bytes;
	return directory_erase(store, old);
}

/* Counts the titles that it moves, and those that it cannot. */
static int one_pass(struct source *source, u32 *moved, u32 *left)
{
	struct store *store = source->store;
	struct title *title = &source->title;
	int found;

	for (s64 id = 0; (found = catalogue_next(store->db, id, &title->entry)) > 0;
	     id = title->entry.id + 1) {
		int opened = title->entry.nr_disks < store->nr_disks ? title_open(store, title) : 0;

		if (!opened)
			continue;
		if (opened < 0 || move_title(source)) {
			notice("cannot restripe '%s' now: %s", title->entry.name, error_message());
			++*left;
		} else {
			++*moved;
		}
		title_close(store, title);
	}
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

/* Each title that moves makes room on the old disks for a larger one. */
int restripe_titles(struct store *store, struct mend *mend)
{
	struct source source = { store, mend };
	u32 nr_disks = store->nr_disks, moved, left;
	int err = store_device(store, store->nr_disks - 1) ? 0 : -1;

	copies_init(&source.copies, store);
	do {
		moved = 0;
		left = 0;
		err = err ?: one_pass(&source, &moved, &left);
	} while (!err && moved && left);
	copies_free(&source.copies);
	if (!err && left)
		return fail("%u titles are still on the old disks alone, where they play as before",
			    left);
	return err ?: end_task(store, nr_disks);
}
