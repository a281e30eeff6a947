// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "store/edit.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/packages.h"
#include "store/slots.h"
#include "store/title.h"

/* An empty variable in a script must not stand for the whole library. */
static int select_some(sqlite3 *db, const char *path, struct id_list *list)
{
	return name_count_parts(path) ? packages_select_wholes(db, path, list) :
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
		if (entry.track)
			return fail("'%s' is a package; give -r to remove all of its files",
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
		if (named_twice < 0 || (!named_twice && change_remove(change, list->ids[i])))
			return -1;
	}
	return 0;
}

static int remove_folders(struct change *change, char *const *names)
{
	struct folder_list list = {};
	int err = 0;

	for (; *names && !err && !store_has_slots(change->store); names++)
		err = folders_select(change->store->db, *names, &list);
	for (size_t i = 0; i < list.count && !err; i++) {
		change_note_name(change, list.folders[i].name, true);
		err = folders_remove(change->store->db, &list.folders[i]);
	}
	free(list.folders);
	return err;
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
	if (change_end(&change, err || !with_folders ? err : remove_folders(&change, names)))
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
	struct bundle *bundles;
	struct folder_list folders; /* with their new names */
};

/* A rendition follows its package. */
static char *new_name(const struct title_entry *entry, const char *new, u32 dropped)
{
	int length = (int)bundle_package_length(entry->track, entry->name);
	char *package = format_string("%.*s", length, entry->name);
	char *moved = name_join(new, name_after_parts(package, dropped));
	char *name = format_string("%s%s", moved, entry->name + length);

	free(moved);
	free(package);
	return name;
}

/* The folders between a package's root and its manifest are in its files' names, so they must stay. */
static int check_bundle(const struct bundle *bundle, const char *old, const char *new)
{
	int old_root = bundle_root_length(bundle, old), new_root = bundle_root_length(bundle, new);
	size_t length = basename(old) - old - MAX(old_root, 0);
	int err = 0;

	if (old_root < 0 || new_root < 0 || basename(new) != new + new_root + length ||
	    strncmp(old + old_root, new + new_root, length))
		return fail_as(
			EPERM,
			"it has files outside its own folder, so move a folder that has them all");
	for (u32 i = 0; i < bundle->count && !err; i++) {
		char *name = bundle_file_name(bundle, new, i);

		err = name_check(name);
		if (!err && i && !strcmp(name, new))
			err = fail("another of its files has that name");
		free(name);
	}
	return err;
}

/* Each has the first @dropped parts of its name replaced by @new. */
static int choose_names(sqlite3 *db, const char *old, const char *new, u32 dropped,
			struct renaming *renaming)
{
	if (select_some(db, old, &renaming->list))
		return -1;
	renaming->names = allocate(renaming->list.count, sizeof(*renaming->names));
	renaming->bundles = allocate(renaming->list.count, sizeof(*renaming->bundles));
	for (size_t i = 0; i < renaming->list.count; i++) {
		struct descriptor desc = {};
		struct title_entry entry;

		if (entries_get(db, renaming->list.ids[i], &entry) <= 0 ||
		    (entry.track && entries_descriptor(db, entry.id, false, &desc) <= 0))
			return -1;
		bundle_copy(&renaming->bundles[i], &desc.bundle);
		descriptor_free(&desc);
		renaming->names[i] = new_name(&entry, new, dropped);
		if (name_check(renaming->names[i]) ||
		    (entry.track &&
		     check_bundle(&renaming->bundles[i], entry.name, renaming->names[i])))
			return fail("'%s' cannot become '%s': %s", entry.name, renaming->names[i],
				    error_message());
	}
	return 0;
}

/* They lose their old names here. Only the folder that the first of them leaves gets a new time. */
static int lift_folders(struct change *change, const char *old, const char *new, u32 dropped,
			struct folder_list *list)
{
	int err = folders_select(change->store->db, old, list);

	if (list->count)
		change_note_name(change, list->folders->name, true);
	for (size_t i = 0; i < list->count && !err; i++) {
		struct folder *folder = &list->folders[i];
		char *name = name_join(new, name_after_parts(folder->name, dropped));

		err = name_check(name) ? fail("'%s' cannot become '%s': %s", folder->name, name,
					      error_message()) :
					 folders_lift(change->store->db, folder);
		snprintf(folder->name, sizeof(folder->name), "%s", name);
		free(name);
	}
	return err;
}

/* One that meets another of its new name is merged into that. */
static int put_folder_down(struct change *change, struct folder *folder, bool is_first)
{
	sqlite3 *db = change->store->db;
	struct folder other;
	int found = folders_find(db, folder->name, &other);

	change_note_name(change, folder->name, is_first);
	if (found < 0 || (folder->kept && entries_check_folder(db, folder->name)))
		return -1;
	if (!found)
		return folders_put(db, folder);
	other.kept |= folder->kept;
	other.modified_ns = wall_clock_ns();
	return folders_remove(db, folder) ?: folders_put(db, &other);
}

static int free_names(struct change *change, const struct renaming *renaming, size_t index,
		      bool replace, const char *advice)
{
	const struct bundle *bundle = &renaming->bundles[index];
	const char *name = renaming->names[index];

	return bundle->track ? change_free_names(change, name, bundle, replace, advice) :
			       change_free_name(change, name, replace, advice);
}

static int give_name(struct change *change, s64 id, const char *name, const struct bundle *bundle)
{
	sqlite3 *db = change->store->db;
	struct title_entry entry;

	if (entries_set_name(db, id, name) ||
	    (bundle->track &&
	     (entries_get(db, id, &entry) <= 0 || packages_name_files(db, &entry, bundle))))
		return -1;
	return journal_put(&change->journal, id);
}

/* All lose their names first, since one may take another's. */
static int rename_all(struct change *change, const struct renaming *renaming, bool replace)
{
	const struct id_list *list = &renaming->list;
	bool alone = !renaming->folders.count;
	sqlite3 *db = change->store->db;

	for (size_t i = 0; i < list->count; i++)
		if (change_note_title(change, list->ids[i], alone) ||
		    entries_set_name(db, list->ids[i], NULL))
			return -1;
	for (size_t i = 0; i < list->count; i++)
		if (free_names(change, renaming, i, replace,
			       "give --replace to put this one in its place"))
			return -1;
	for (size_t i = 0; i < list->count; i++)
		if (free_names(
			    change, renaming, i, false,
			    "two names differ only in their accents' form, so rename one first") ||
		    give_name(change, list->ids[i], renaming->names[i], &renaming->bundles[i]) ||
		    change_note_title(change, list->ids[i], alone))
			return -1;
	for (size_t i = 0; i < renaming->folders.count; i++)
		if (put_folder_down(change, &renaming->folders.folders[i], !i))
			return -1;
	return 0;
}

/* The parts of a name are counted, since its bytes depend on its form in Unicode. */
int edit_rename_within(struct change *change, const char *old, const char *new, bool replace)
{
	bool into_folder = new[strlen(new) - 1] == '/';
	u32 dropped = name_count_parts(old) - into_folder;
	struct renaming renaming = {};
	int err = choose_names(change->store->db, old, new, dropped, &renaming);

	err = err ?: lift_folders(change, old, new, dropped, &renaming.folders);
	err = err ?: rename_all(change, &renaming, replace);
	for (size_t i = 0; renaming.names && i < renaming.list.count; i++) {
		free(renaming.names[i]);
		bundle_free(&renaming.bundles[i]);
	}
	free(renaming.folders.folders);
	free(renaming.bundles);
	free(renaming.names);
	free(renaming.list.ids);
	return err;
}

int edit_rename(struct store *store, const char *old, const char *new, bool replace)
{
	struct change change;
	int err;

	if (store_has_slots(store))
		return fail("nothing can be renamed yet: " HOW_TO_UPGRADE);
	if (!*new)
		return fail("give a new name, or / for no folder");
	if (membership_prepare(store) || title_reap(store) || change_begin(&change, store))
		return -1;
	err = change_end(&change, edit_rename_within(&change, old, new, replace));
	if (!err && title_reap(store))
		notice("warning: some space is not free yet: %s", error_message());
	return err;
}
