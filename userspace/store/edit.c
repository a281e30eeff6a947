// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/change.h"
#include "store/edit.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/slots.h"
#include "store/title.h"

/* An empty variable in a script must not stand for the whole library. */
static int select_some(sqlite3 *db, const char *path, struct id_list *list)
{
	return name_count_parts(path) ? entries_select_some(db, path, list) :
					fail("give the name of a title or of a folder");
}

static int select_doomed(sqlite3 *db, char *const *names, bool with_folders, struct id_list *list)
{
	for (; *names; names++) {
		size_t before = list->count;
		struct title_entry entry;
		int found;

		if (select_some(db, *names, list))
			return -1;
		if (with_folders)
			continue;
		found = entries_find(db, *names, &entry);
		if (found <= 0)
			return found ?:
				       fail("'%s' is a folder; give -r to remove all that it holds",
					    *names);
		list->count = before + 1;
	}
	return 0;
}

/* The lock keeps a reaper from freeing a slot while it is erased here. */
static int hide_all(struct change *change, const struct id_list *list)
{
	struct store *store = change->store;

	for (size_t i = 0; i < list->count; i++) {
		int named_twice = entries_is_hidden(store->db, list->ids[i], NULL);

		if (store_has_slots(store))
			locks_set(store->locks, list->ids[i], LOCK_SHARED);
		if (named_twice < 0 || (!named_twice && change_hide(change, list->ids[i], 0)))
			return -1;
	}
	return 0;
}

/* A slot goes at once, even if its title is still being watched. */
static int erase_slots(struct store *store, const struct id_list *list)
{
	int err = 0;

	for (size_t i = 0; i < list->count && store_has_slots(store); i++) {
		struct title_entry entry;

		if (entries_is_hidden(store->db, list->ids[i], &entry) > 0 && entry.slot != NO_SLOT)
			err = slots_erase(store, &entry) ?: err;
		locks_set(store->locks, list->ids[i], LOCK_NONE);
	}
	return err;
}

/* A disk that cannot be left out does not stop a removal. Its journal catches up when it is back. */
static int remove_selected(struct store *store, char *const *names, bool with_folders,
			   struct id_list *list)
{
	struct change change;
	bool has_every_disk;
	int err;

	if (membership_begin_change(store))
		return -1;
	has_every_disk = store_has_slots(store) || !membership_prepare(store);
	if (!has_every_disk)
		notice("warning: the space will not be free until every disk is back: %s",
		       error_message());
	list->count = 0;
	if (change_begin(&change, store))
		return -1;
	err = select_doomed(store->db, names, with_folders, list) ?: hide_all(&change, list);
	if (change_end(&change, err))
		return -1;
	if (erase_slots(store, list) || title_reap(store))
		notice("warning: some space is not free yet: %s", error_message());
	return 0;
}

/* The names are looked at first, so that a mistyped one writes nothing. */
int edit_remove(struct store *store, char *const *names, bool with_folders)
{
	struct id_list list = {};
	int err = select_doomed(store->db, names, with_folders, &list) ?:
			  remove_selected(store, names, with_folders, &list);

	free(list.ids);
	return err;
}

struct renaming {
	struct id_list list;
	char **names; /* the new one of each */
};

/* The parts of a name are counted, since its bytes depend on its form in Unicode. */
static int choose_names(sqlite3 *db, const char *old, const char *new, struct renaming *renaming)
{
	bool into_folder = *new &&new[strlen(new) - 1] == '/';
	u32 dropped = name_count_parts(old) - into_folder;

	if (select_some(db, old, &renaming->list))
		return -1;
	renaming->names = allocate(renaming->list.count, sizeof(*renaming->names));
	for (size_t i = 0; i < renaming->list.count; i++) {
		struct title_entry entry;

		if (entries_get(db, renaming->list.ids[i], &entry) <= 0)
			return -1;
		renaming->names[i] = name_join(new, name_after_parts(entry.name, dropped));
		if (name_check(renaming->names[i]))
			return fail("'%s' cannot become '%s': %s", entry.name, renaming->names[i],
				    error_message());
	}
	return 0;
}

/* All lose their names first, since one may take another's. */
static int rename_all(struct change *change, const struct renaming *renaming, bool replace)
{
	const struct id_list *list = &renaming->list;
	sqlite3 *db = change->store->db;

	for (size_t i = 0; i < list->count; i++)
		if (entries_set_name(db, list->ids[i], NULL))
			return -1;
	for (size_t i = 0; i < list->count; i++)
		if (change_free_name(change, renaming->names[i], replace,
				     "give --replace to put this one in its place"))
			return -1;
	for (size_t i = 0; i < list->count; i++)
		if (change_free_name(
			    change, renaming->names[i], false,
			    "two names differ only in their accents' form, so rename one first") ||
		    entries_set_name(db, list->ids[i], renaming->names[i]) ||
		    journal_put(&change->journal, list->ids[i]))
			return -1;
	return 0;
}

int edit_rename(struct store *store, const char *old, const char *new, bool replace)
{
	struct renaming renaming = {};
	struct change change;
	int err;

	if (store_has_slots(store))
		return fail("nothing can be renamed yet: " HOW_TO_UPGRADE);
	if (!*new)
		return fail("give a new name, or / for no folder");
	if (membership_prepare(store) || title_reap(store) || change_begin(&change, store))
		return -1;
	err = choose_names(store->db, old, new, &renaming) ?:
							     rename_all(&change, &renaming, replace);
	err = change_end(&change, err);
	for (size_t i = 0; renaming.names && i < renaming.list.count; i++)
		free(renaming.names[i]);
	free(renaming.names);
	free(renaming.list.ids);
	if (!err && title_reap(store))
		notice("warning: some space is not free yet: %s", error_message());
	return err;
}
