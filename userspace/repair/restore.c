// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "store/recordings.h"
#include "base/error.h"
#include "base/unicode.h"
#include "repair/restore.h"
#include "store/packages.h"
#include "store/slots.h"
#include "store/title.h"

/* Leaves room in a name for the title's id. */
#define RENAMED_BYTES (MAX_NAME_BYTES - 32)

/*
 * In format 1 a removal that was cut short can leave an older title of the same name, and in format
 * 2 a page that is lost can. Returns 1 if it is the very same, left by a restriping.
 */
static int make_name_unique(sqlite3 *db, struct title_entry *entry)
{
	struct title_entry other;
	int taken = entries_find(db, entry->name, &other);
	size_t length = unicode_fitting_bytes(entry->name, RENAMED_BYTES);

	if (taken <= 0 || strcmp(other.name, entry->name))
		return MIN(taken, 0);
	snprintf(entry->name + length, sizeof(entry->name) - length, ".old%" PRId64, entry->id);
	if (other.added == entry->added && other.digest == entry->digest)
		return 1;
	notice("an older '%s' is now '%s'", other.name, entry->name);
	return 0;
}

static int put_title(const struct store *store, struct card *card, const struct descriptor *desc,
		     const struct record_writer *record)
{
	struct title_entry *entry = &card->entry;
	int err, twin;

	if (desc->bytes && !title_fits_array(store, desc))
		return fail("its descriptor is not for this array");
	title_describe(store, desc, entry);
	twin = make_name_unique(store->db, entry);
	err = twin < 0 ? -1 : entries_publish(store->db, entry, record);
	err = err ?: packages_name_files(store->db, entry, &desc->bundle);
	err = err ?: recordings_enter(store->db, entry, &desc->footage);
	if (!err && twin && store_has_slots(store))
		err = entries_hide(store->db, entry->id, 0);
	for (u32 disk = 0; disk < desc->nr_disks && !err; disk++)
		err = space_of(store)->claim(store, entry->id, USE_DATA, disk, &desc->shares[disk]);
	return err ?: card_claim(store, card);
}

int restore_title(const struct store *store, struct card *card)
{
	struct record_writer record = {};
	struct descriptor desc = {};
	int err;

	for (u32 i = 0; i < card->nr_copies; i++)
		if (card->disks[i] >= store->nr_disks ||
		    !label_holds(&store->members[card->disks[i]].label, &card->shares[i]))
			return fail("its card is not for this array");
	if (card->descriptor_bytes && card_read_descriptor(store, card, &record, &desc))
		return -1;
	err = sql_run(store->db, "SAVEPOINT title", "") ?: put_title(store, card, &desc, &record);
	if (err)
		sql_run(store->db, "ROLLBACK TO title", "");
	sql_run(store->db, "RELEASE title", "");
	descriptor_free(&desc);
	free(record.data);
	return err;
}

void restore_report_loss(const struct card *card, struct recovery *recovery)
{
	notice("cannot recover '%s': %s", card->entry.name, error_message());
	recovery->lost_titles++;
}

static int newest_first(const void *a, const void *b)
{
	s64 first = ((const struct card *)a)->entry.id, second = ((const struct card *)b)->entry.id;

	return (first < second) - (first > second);
}

int restore_from_slots(const struct store *store, struct recovery *recovery, s64 *last_id)
{
	struct card *cards = NULL;
	size_t count = 0;
	u32 unreadable = 0;
	s64 recovered = 0;

	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (store_target(store, disk))
			unreadable += slots_scan(store, disk, &cards, &count);
	if (unreadable)
		notice("warning: %u slots could not be read; a title with both among them is lost",
		       unreadable);
	if (count)
		qsort(cards, count, sizeof(*cards), newest_first);
	for (size_t i = 0; i < count; i++) {
		s64 id = cards[i].entry.id;

		*last_id = MAX(*last_id, id);
		if (id != recovered && !restore_title(store, &cards[i]))
			recovered = id;
		else if (id != recovered && (i + 1 == count || cards[i + 1].entry.id != id))
			restore_report_loss(&cards[i], recovery);
		card_free(&cards[i]);
	}
	free(cards);
	return 0;
}
