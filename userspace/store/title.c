// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/error.h"
#include "store/journal.h"
#include "store/locks.h"
#include "store/packages.h"
#include "store/slots.h"
#include "store/title.h"

/* So many are freed in one transaction. */
#define REAPED_AT_ONCE 1000

void title_describe(const struct store *store, const struct descriptor *desc,
		    struct title_entry *entry)
{
	entry->bytes = desc->bytes;
	/* A loose segment is never watched by itself, so it must not count among the typical titles. */
	entry->rounds = desc->unscheduled || desc->footage.loose ? 0 : desc->sequence.rounds;
	entry->track = desc->bundle.track;
	entry->files = desc->bundle.count;
	entry->digest = 0;
	for (u32 i = 0; i < desc->blocks; i++)
		entry->digest =
			XXH64(&(u32){ htole32(desc->checksums[i]) }, sizeof(u32), entry->digest);
	entry->nr_disks = desc->bytes ? desc->nr_disks : store->nr_disks;
	entry->first_disk =
		desc->bytes ? store_partition(store, desc->pieces->disk[PRIMARY]).first : 0;
}

bool title_fits_array(const struct store *store, const struct descriptor *desc)
{
	const struct geometry *geometry = &store->array.geometry;

	if (desc->nr_disks > store->nr_disks || desc->round_ms != geometry->round_ms ||
	    desc->stride_blocks != geometry->stride_blocks)
		return false;
	for (u32 disk = 0; disk < desc->nr_disks; disk++)
		if (!label_holds(&store->members[disk].label, &desc->shares[disk]))
			return false;
	return true;
}

/* The lock comes first: a title that still has its descriptor after it cannot be reaped. */
static int open_title(struct store *store, struct title *title, bool even_hidden)
{
	int found = 0;

	title->desc = (struct descriptor){};
	if (!title->entry.bytes)
		return 1;
	if (locks_set(store->locks, title->entry.id, LOCK_SHARED))
		found = entries_descriptor(store->db, title->entry.id, even_hidden, &title->desc);
	else
		error_set("the title is being removed");
	if (found > 0 &&
	    (!title_fits_array(store, &title->desc) || title->desc.bytes != title->entry.bytes))
		found = fail("the descriptor of '%s' is not for this array", title->entry.name);
	if (found <= 0)
		title_close(store, title);
	return found;
}

int title_open(struct store *store, struct title *title)
{
	return open_title(store, title, false);
}

int title_open_stored(struct store *store, struct title *title)
{
	return open_title(store, title, true);
}

int title_open_by_name(struct store *store, const char *name, struct title *title)
{
	struct file_entry file;

	if (packages_find_file(store->db, name, &file) <= 0)
		return -1;
	title->entry = file.title;
	return title_open(store, title) > 0 ? 0 : -1;
}

void title_close(struct store *store, struct title *title)
{
	descriptor_free(&title->desc);
	locks_set(store->locks, title->entry.id, LOCK_NONE);
}

/* Returns 1 if the title is hidden and nobody has it open. It then stays locked through @locks. */
static int seize(struct store *store, int locks, s64 id, struct title_entry *entry)
{
	/* One that has been published since it was listed must not be kept from its viewers. */
	int hidden = entries_is_hidden(store->db, id, NULL);

	if (hidden <= 0 || id <= 0 || !locks_set(locks, id, LOCK_SOLE))
		return MIN(hidden, 0);
	hidden = entries_is_hidden(store->db, id, entry);
	if (hidden <= 0)
		locks_set(locks, id, LOCK_NONE);
	return hidden;
}

static int erase_slots(struct store *store, int locks, const s64 *ids, size_t count)
{
	int err = 0;

	for (size_t i = 0; i < count && store_has_slots(store) && store->access == STORE_WRITE;
	     i++) {
		struct title_entry entry;
		int seized = seize(store, locks, ids[i], &entry);

		if (seized < 0 || (seized && entry.slot != NO_SLOT && slots_erase(store, &entry)))
			err = -1;
	}
	return err;
}

/* Space is given out again only once no disk that counts has a card which leads to it. */
static int free_space(struct store *store, int locks, const s64 *ids, size_t count)
{
	u64 safe_end = 0;
	int err = sql_begin(store->db);

	if (err)
		return -1;
	err = store_reload(store) ?: journal_safe_end(store, &safe_end);
	for (size_t i = 0; i < count && !err; i++) {
		struct title_entry entry;

		err = seize(store, locks, ids[i], &entry);
		if (err > 0 && entry.slot == NO_SLOT && entry.page < (s64)safe_end)
			err = entries_is_heir(store->db, ids[i])	      ?:
				      space_of(store)->release(store, ids[i]) ?:
				      entries_delete(store->db, ids[i]);
		err = MIN(err, 0);
	}
	return sql_end(store->db, err);
}

/* With locks of its own, since those of @store would not keep it from what this process has open. */
int title_reap(struct store *store)
{
	struct id_list hidden = {};
	int err = entries_select_hidden(store->db, &hidden);

	for (size_t first = 0; first < hidden.count; first += REAPED_AT_ONCE) {
		size_t count = MIN(hidden.count - first, REAPED_AT_ONCE);
		int locks = locks_open_again(store->locks);

		if (locks < 0) {
			err = -1;
			break;
		}
		err = erase_slots(store, locks, hidden.ids + first, count) ?: err;
		err = free_space(store, locks, hidden.ids + first, count) ?: err;
		close(locks);
	}
	free(hidden.ids);
	return err;
}
