// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/change.h"
#include "store/membership.h"

int change_begin(struct change *change, struct store *store)
{
	int err = sql_begin(store->db);

	change->store = store;
	if (err)
		return -1;
	err = journal_begin(&change->journal, store);
	return err ? sql_end(store->db, err) : 0;
}

int change_publish(struct change *change, const struct title_entry *entry,
		   const struct record_writer *descriptor)
{
	return entries_publish(change->store->db, entry, descriptor) ?:
		       journal_put(&change->journal, entry->id);
}

int change_hide(struct change *change, s64 id, s64 heir)
{
	return entries_hide(change->store->db, id, heir) ?: journal_drop(&change->journal, id);
}

/* The first release let a title have a folder's name, and its arrays still do. */
int change_check_name(const struct store *store, const char *name, bool replace, const char *advice,
		      s64 *id)
{
	int held = entries_holder(store->db, name, id), hidden;

	if (held <= 0)
		return held || store_has_slots(store) ? held : entries_check_tree(store->db, name);
	hidden = entries_is_hidden(store->db, *id, NULL);
	if (hidden)
		return hidden < 0 ? -1 : fail("a title '%s' is being added just now", name);
	return replace ? 1 : fail("there is a title '%s' already; %s", name, advice);
}

int change_free_name(struct change *change, const char *name, bool replace, const char *advice)
{
	s64 id = 0;
	int held = change_check_name(change->store, name, replace, advice, &id);

	return held > 0 ? change_hide(change, id, 0) : held;
}

int change_end(struct change *change, int err)
{
	struct store *store = change->store;

	for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
		if (!store->members[disk].problem)
			err = membership_confirm(store, disk);
	if (sql_end(store->db, journal_end(&change->journal, err)))
		return -1;
	if (membership_publish(store))
		return fail(
			"%s; the catalogue has the change, and the next command will record it on the disks",
			error_message());
	return 0;
}
