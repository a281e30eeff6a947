// SPDX-License-Identifier: GPL-2.0
#include "store/recordings.h"
#include "base/error.h"
#include "base/unicode.h"
#include "store/change.h"
#include "store/membership.h"
#include "store/packages.h"

static int begin(struct change *change, struct store *store, bool lazy)
{
	if ((lazy ? sql_begin_lazy : sql_begin)(store->db))
		return -1;
	change->store = store;
	if (journal_begin(&change->journal, store))
		return sql_end(store->db, -1);
	change->journal.lazy = lazy;
	change->folders = json_object();
	return 0;
}

int change_begin(struct change *change, struct store *store)
{
	return begin(change, store, false);
}

int change_begin_lazy(struct change *change, struct store *store)
{
	return begin(change, store, true);
}

void change_note_name(struct change *change, const char *name, bool touched)
{
	char *folder = name_folder(name);

	if (!json_is_true(json_object_get(change->folders, folder)))
		json_object_set_new_nocheck(change->folders, folder, json_boolean(touched));
	free(folder);
}

static int note_row(sqlite3_stmt *row, void *change)
{
	change_note_name(change, sql_text(row, 0), sqlite3_column_int(row, 1));
	return 0;
}

int change_note_title(struct change *change, s64 id, bool touched)
{
	int rows = sql_each(change->store->db, note_row, change,
			    "SELECT name, ?2 FROM titles WHERE id = ?1 AND name IS NOT NULL"
			    " UNION ALL SELECT key, ?2 FROM files WHERE title = ?1",
			    "iu", id, (u32)touched);

	return MIN(rows, 0);
}

/* The first release's programs would not keep folders up, so an array of format 1 gets them as it is upgraded. */
static int follow_folders(struct change *change)
{
	s64 now_ns = wall_clock_ns();
	int err = 0;

	for (void *at = json_object_iter(change->folders);
	     at && !err && !store_has_slots(change->store);
	     at = json_object_iter_next(change->folders, at))
		err = folders_follow(change->store->db, json_object_iter_key(at),
				     json_is_true(json_object_iter_value(at)), now_ns);
	return err;
}

int change_publish(struct change *change, const struct title *title,
		   const struct record_writer *descriptor)
{
	sqlite3 *db = change->store->db;

	if (entries_publish(db, &title->entry, descriptor) ||
	    packages_name_files(db, &title->entry, &title->desc.bundle) ||
	    recordings_enter(db, &title->entry, &title->desc.footage))
		return -1;
	return journal_put(&change->journal, title->entry.id);
}

int change_hide(struct change *change, s64 id, s64 heir)
{
	return entries_hide(change->store->db, id, heir) ?: journal_drop(&change->journal, id);
}

int change_remove(struct change *change, s64 id)
{
	return change_note_title(change, id, true) ?: change_hide(change, id, 0);
}

/* The first release let a title have a folder's name, and its arrays still do. */
int change_check_name(const struct store *store, const char *name, bool replace, const char *advice,
		      s64 *id)
{
	int held = entries_holder(store->db, name, id), in_view;
	struct title_entry entry;

	if (held <= 0)
		return held || store_has_slots(store) ? held : entries_check_tree(store->db, name);
	in_view = entries_get(store->db, *id, &entry);
	if (in_view <= 0)
		return in_view ?: fail_as(EBUSY, "a title '%s' is being added just now", name);
	if (entry.track)
		return packages_refuse_part(
			name, &entry,
			"add its whole folder again with --replace, or remove it first");
	return replace ? 1 : fail_as(EEXIST, "there is a title '%s' already; %s", name, advice);
}

int change_free_name(struct change *change, const char *name, bool replace, const char *advice)
{
	s64 id = 0;
	int held = change_check_name(change->store, name, replace, advice, &id);

	return held > 0 ? change_remove(change, id) : held;
}

static bool is_of_package(const struct title_entry *entry, const char *name,
			  const struct bundle *bundle)
{
	char *one = unicode_composed(entry->name), *other = unicode_composed(name);
	size_t length = bundle_package_length(entry->track, one);
	bool same = length == bundle_package_length(bundle->track, other) &&
		    !strncmp(one, other, length);

	free(other);
	free(one);
	return same;
}

/* Appends all that must go. A title may be there more than once. */
static int select_replaced(sqlite3 *db, const char *name, const struct bundle *bundle, bool replace,
			   const char *advice, struct id_list *doomed)
{
	struct id_list rivals = {};
	int err = packages_select_rivals(db, name, bundle, &rivals);

	for (size_t i = 0; i < rivals.count && !err; i++) {
		struct title_entry entry;
		int in_view = entries_get(db, rivals.ids[i], &entry);

		if (in_view <= 0)
			err = in_view ?: fail("a file of '%s' is being added just now", name);
		else if (entry.track && !is_of_package(&entry, name, bundle))
			err = fail(
				"the package '%.*s' has a file with the name of one of its own; remove that, or choose another folder",
				(int)bundle_package_length(entry.track, entry.name), entry.name);
		else if (!replace)
			err = fail("there is a title '%s' already; %s", entry.name, advice);
		else
			err = packages_select_whole(db, &entry, doomed);
	}
	free(rivals.ids);
	return err;
}

int change_check_names(const struct store *store, const char *name, const struct bundle *bundle,
		       bool replace, const char *advice)
{
	struct id_list doomed = {};
	int err = select_replaced(store->db, name, bundle, replace, advice, &doomed);

	free(doomed.ids);
	return err;
}

int change_free_names(struct change *change, const char *name, const struct bundle *bundle,
		      bool replace, const char *advice)
{
	sqlite3 *db = change->store->db;
	struct id_list doomed = {};
	int err = select_replaced(db, name, bundle, replace, advice, &doomed);

	for (size_t i = 0; i < doomed.count && !err; i++) {
		int hidden = entries_is_hidden(db, doomed.ids[i], NULL);

		err = hidden ? MIN(hidden, 0) : change_remove(change, doomed.ids[i]);
	}
	free(doomed.ids);
	return err;
}

int change_end(struct change *change, int err)
{
	struct store *store = change->store;

	err = err ?: follow_folders(change);
	json_decref(change->folders);
	for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
		if (!store->members[disk].problem)
			err = membership_confirm(store, disk);
	if (sql_end(store->db, journal_end(&change->journal, err)))
		return -1;
	if (!change->journal.lazy && membership_publish(store))
		return fail(
			"%s; the catalogue has the change, and the next command will record it on the disks",
			error_message());
	return 0;
}

int change_settle(struct store *store)
{
	struct change change;

	if (membership_prepare(store) || change_begin(&change, store) || change_end(&change, 0))
		return -1;
	if (title_reap(store))
		notice("warning: some space is not free yet: %s", error_message());
	return 0;
}

void change_catch_up(struct store *store)
{
	int unnoted = journal_has_unnoted(store->db);

	if (unnoted < 0 || (unnoted && change_settle(store)))
		notice("warning: the catalogue has changes that the disks do not have yet: %s",
		       error_message());
}
