// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <xxhash.h>

#include "base/error.h"
#include "store/directory.h"
#include "store/locks.h"
#include "store/title.h"

void title_describe(const struct store *store, const struct descriptor *desc,
		    struct title_entry *entry)
{
	entry->bytes = desc->bytes;
	entry->rounds = desc->sequence.rounds;
	entry->digest = 0;
	for (u32 i = 0; i < desc->blocks; i++)
		entry->digest =
			XXH64(&(u32){ htole32(desc->checksums[i]) }, sizeof(u32), entry->digest);
	entry->nr_disks = desc->nr_disks;
	entry->first_disk = store_partition(store, desc->pieces->disk[PRIMARY]).first;
}

bool title_fits_array(const struct store *store, const struct descriptor *desc)
{
	const struct geometry *geometry = &store->array.geometry;

	if (desc->nr_disks > store->nr_disks || desc->round_ms != geometry->round_ms ||
	    desc->stride_blocks != geometry->stride_blocks)
		return false;
	for (u32 disk = 0; disk < desc->nr_disks; disk++) {
		const struct label *label = &store->members[disk].label;
		const struct share *share = &desc->shares[disk];

		for (u32 i = 0; i < share->nr_strides; i++)
			if (share->strides[i] < label->first_stride ||
			    share->strides[i] >= label->end_stride)
				return false;
	}
	return true;
}

/* The lock comes first: a title that still has its descriptor after it cannot be reaped. */
static int open_title(struct store *store, struct title *title, bool even_hidden)
{
	int found = 0;

	title->desc = (struct descriptor){};
	if (locks_set(store->locks, title->entry.id, LOCK_SHARED))
		found = catalogue_descriptor(store->db, title->entry.id, even_hidden, &title->desc);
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
	return catalogue_find(store->db, name, &title->entry) > 0 && title_open(store, title) > 0 ?
		       0 :
		       -1;
}

void title_close(struct store *store, struct title *title)
{
	descriptor_free(&title->desc);
	locks_set(store->locks, title->entry.id, LOCK_NONE);
}

/* Strides are given out again only once no slot leads to them. */
static int reap_one(struct store *store, struct title_entry *entry)
{
	int err;

	if ((entry->slot != NO_SLOT && store->access != STORE_WRITE) ||
	    !locks_set(store->locks, entry->id, LOCK_SOLE))
		return 0;
	/* It may have been published or reaped, or have lost its slot, since it was listed. */
	err = catalogue_is_hidden(store->db, entry->id, entry);
	if (err > 0)
		err = (entry->slot == NO_SLOT ? 0 : directory_erase(store, entry)) ?:
			      catalogue_delete(store->db, entry->id);
	locks_set(store->locks, entry->id, LOCK_NONE);
	return err;
}

int title_reap(struct store *store)
{
	struct title_entry *entries;
	int count = catalogue_list(store->db, true, &entries);
	int err = MIN(count, 0);

	for (int i = 0; i < count; i++)
		err = reap_one(store, &entries[i]) ?: err;
	free(entries);
	return err;
}

int title_remove(struct store *store, const char *name)
{
	struct title_entry entry;
	int err = sql_begin(store->db);

	if (err)
		return -1;
	/* The lock keeps a reaper from freeing the slot while it is erased here. */
	if (catalogue_find(store->db, name, &entry) <= 0)
		err = -1;
	else if (!locks_set(store->locks, entry.id, LOCK_SHARED))
		err = fail("'%s' is still being added; try again", name);
	if (sql_end(store->db, err ?: catalogue_hide(store->db, entry.id)))
		return -1;
	err = directory_erase(store, &entry);
	locks_set(store->locks, entry.id, LOCK_NONE);
	if (err || title_reap(store))
		notice("warning: some space is not free yet: %s", error_message());
	return 0;
}
