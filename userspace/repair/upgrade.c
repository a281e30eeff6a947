// SPDX-License-Identifier: GPL-2.0
/*
 * Titles and their descriptors stay where they are. One transaction turns their strides into
 * extents, and puts their cards in the catalogue's journal. The journal then goes to blocks that
 * format 1 does not use, and only after that do the labels change. So the disks alone are always a
 * whole array of the format of their newest label, and any later command goes on with the rest.
 */
#include "base/error.h"
#include "repair/upgrade.h"
#include "store/folders.h"
#include "store/journal.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/schema.h"
#include "store/title.h"

/* @old is the array as format 1 has it, and @new the same as format 2 will. */
static int convert_title(const struct store *old, const struct store *new,
			 const struct title_entry *entry)
{
	struct record_writer record;
	struct descriptor desc = {};
	struct card card = {};
	int err = entries_descriptor_record(old->db, entry->id, false, &record) > 0 ? 0 : -1;

	err = err ?: descriptor_decode(&desc, record.data, record.length);
	if (!err && !title_fits_array(old, &desc))
		err = fail("its descriptor is not for this array");
	err = err ?: card_locate(old, entry, &record, &card);
	err = err ?: card_claim(new, &card);
	for (u32 disk = 0; disk < desc.nr_disks && !err; disk++)
		err = space_of(new)->claim(new, entry->id, USE_DATA, disk, &desc.shares[disk]);
	err = err ?: space_of(old)->release(old, entry->id);
	card_free(&card);
	descriptor_free(&desc);
	free(record.data);
	return err ? fail("cannot convert '%s': %s", entry->name, error_message()) : 0;
}

static int convert_titles(const struct store *old, const struct store *new)
{
	struct journal_writer journal;
	struct title_entry entry;
	int found = journal_begin(&journal, new) ?: 1;

	for (s64 id = 0; found > 0 && (found = entries_next(old->db, id, &entry)) > 0;
	     id = entry.id + 1)
		if (convert_title(old, new, &entry) || journal_put(&journal, entry.id))
			found = -1;
	return journal_end(&journal, found);
}

static int check_nothing_hidden(sqlite3 *db)
{
	struct id_list hidden = {};
	int err = entries_select_hidden(db, &hidden);

	free(hidden.ids);
	return !err && hidden.count ? fail("a title that was removed is still in use; try again") :
				      err;
}

static int warn_of_shadowed(sqlite3_stmt *row, void *unused)
{
	notice("warning: '%s' is both a title and a folder, and a mount will show only the folder",
	       sql_text(row, 0));
	return 0;
}

static int make_folders(sqlite3 *db)
{
	if (sql_run(db, "DELETE FROM folders WHERE key != ''", "") || folders_make_all(db))
		return -1;
	return sql_each(
		       db, warn_of_shadowed, NULL,
		       "SELECT titles.name FROM folders JOIN titles ON folders.key = coalesce(titles.key, titles.name) WHERE titles.name IS NOT NULL",
		       "") < 0 ?
		       -1 :
		       0;
}

/* The roster's new generation is what has each label written again. */
static int convert(const struct store *old)
{
	struct store new = *old;
	struct roster roster;

	new.array.format = LATEST_FORMAT;
	if (check_nothing_hidden(old->db))
		return -1;
	for (u32 disk = 0; disk < old->nr_disks; disk++) {
		struct label label = old->members[disk].label;

		label.array.format = LATEST_FORMAT;
		if (space_put_disk(old->db, &label))
			return -1;
	}
	if (entries_make_keys(old->db) || convert_titles(old, &new) ||
	    sql_run(old->db, "UPDATE titles SET slot = NULL", "") || make_folders(old->db) ||
	    schema_set_format(old->db, LATEST_FORMAT) || catalogue_get_roster(old->db, &roster))
		return -1;
	roster.generation++;
	return catalogue_put_roster(old->db, &roster);
}

int upgrade_array(struct store *store)
{
	if (!store_has_slots(store))
		return membership_begin_change(store);
	if (!locks_set(store->locks, LOCK_ARRAY, LOCK_SOLE))
		return fail("the array is in use; stop exedrad and any other command first");
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (!store_device(store, disk))
			return fail("%s; see 'exedra status', and mend that first",
				    error_message());
	if (membership_begin_change(store) || title_reap(store) || sql_begin(store->db) ||
	    sql_end(store->db, convert(store)))
		return -1;
	store->array.format = LATEST_FORMAT;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		store->members[disk].label.array.format = LATEST_FORMAT;
	if (store_reload(store) || membership_publish(store))
		return fail("%s; run the command again to finish", error_message());
	return 1;
}
