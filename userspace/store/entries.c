// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "base/unicode.h"
#include "model/layout.h"
#include "store/entries.h"
#include "store/locks.h"

#define SELECT_ENTRY "SELECT " ENTRY_COLUMNS " FROM titles "
/* A title's key is its name in Unicode's composed form. The column is set only if they differ. */
#define WHERE_KEY "WHERE name IS NOT NULL AND coalesce(key, name)"
/* In ASCII, '0' follows the slash. */
#define WHERE_IN_FOLDER WHERE_KEY " > ?1 || '/' AND coalesce(key, name) < ?1 || '0'"
#define SELECT_HOLDER \
	"SELECT id FROM titles " WHERE_KEY \
	" = ?1 UNION ALL SELECT title FROM files WHERE key = ?1 LIMIT 1"

int entries_reserve(sqlite3 *db, struct title_entry *entry)
{
	if (sql_run(db, "INSERT INTO titles DEFAULT VALUES", ""))
		return -1;
	entry->id = sqlite3_last_insert_rowid(db);
	entry->slot = NO_SLOT;
	return 0;
}

/*
 * The first release let two titles have names that differ only in their form. Each is found by its
 * own name, and the one that is composed, or else the first, has the key.
 */
static int set_key(sqlite3 *db, s64 id, const char *name)
{
	char *key = unicode_composed(name);
	int err = strcmp(key, name) ?
			  sql_run(db, "UPDATE OR IGNORE titles SET key = ? WHERE id = ?", "ti", key,
				  id) :
			  0;

	free(key);
	return err;
}

int entries_set_name(sqlite3 *db, s64 id, const char *name)
{
	if (name && sql_run(db, "UPDATE titles SET key = NULL " WHERE_KEY " = ?", "t", name))
		return -1;
	if (sql_run(db, "UPDATE titles SET name = ?, key = NULL WHERE id = ?", "ti", name, id))
		return -1;
	return name ? set_key(db, id, name) : 0;
}

static int make_key(sqlite3_stmt *row, void *db)
{
	return set_key(db, sqlite3_column_int64(row, 0), sql_text(row, 1));
}

int entries_make_keys(sqlite3 *db)
{
	int rows = sql_each(db, make_key, db, "SELECT id, name FROM titles WHERE key IS NULL", "");

	return MIN(rows, 0);
}

int entries_publish(sqlite3 *db, const struct title_entry *entry,
		    const struct record_writer *descriptor)
{
	if (sql_run(db, "INSERT OR IGNORE INTO titles (id) VALUES (?)", "i", entry->id) ||
	    sql_run(db,
		    "UPDATE titles SET ready = 1, slot = nullif(?, 0xffffffff), added = ?, modified = ?,"
		    " striping = ?, bytes = ?, rounds = ?, nr_disks = ?, first_disk = ?, popularity = ?,"
		    " type = ?, digest = ?, media = ?, damaged = ?, track = ?, nr_files = ?,"
		    " inode = nullif(?, 0) WHERE id = ?",
		    "uiitiuuudtiuuuuii", entry->slot, entry->added, entry->modified_ns,
		    entry->striping.text, (s64)entry->bytes, entry->rounds, entry->nr_disks,
		    entry->first_disk, entry->popularity, entry->type, (s64)entry->digest,
		    (u32)entry->media, (u32)entry->damaged, (u32)entry->track, entry->files,
		    entry->inode, entry->id) ||
	    entries_set_name(db, entry->id, entry->name))
		return -1;
	return descriptor->length ? sql_run(db, "INSERT INTO descriptors VALUES (?, ?)", "ib",
					    entry->id, descriptor) :
				    0;
}

int entries_set_time(sqlite3 *db, s64 id, s64 modified_ns)
{
	return sql_run(db, "UPDATE titles SET modified = ? WHERE id = ?", "ii", modified_ns, id);
}

int entries_set_type(sqlite3 *db, s64 id, const char *type)
{
	return sql_run(db, "UPDATE titles SET type = ? WHERE id = ?", "ti", type, id);
}

int entries_mark_damaged(sqlite3 *db, s64 id, bool damaged)
{
	return sql_run(db, "UPDATE titles SET damaged = ?1 WHERE id = ?2 AND damaged != ?1", "ui",
		       (u32)damaged, id);
}

int entries_mark_spread(sqlite3 *db, s64 id, u32 nr_disks)
{
	return sql_run(db, "UPDATE titles SET nr_disks = ? WHERE id = ?", "ui", nr_disks, id);
}

int entries_hide(sqlite3 *db, s64 id, s64 heir)
{
	return sql_run(db,
		       "UPDATE titles SET ready = 0, name = NULL, heir = nullif(?, 0) WHERE id = ?",
		       "ii", heir, id);
}

int entries_delete(sqlite3 *db, s64 id)
{
	return sql_run(db, "DELETE FROM titles WHERE id = ?", "i", id);
}

int entries_last_id(sqlite3 *db, s64 *id)
{
	int rows = sql_number(db, id, "SELECT max(id) FROM titles", "");

	return MIN(rows, 0);
}

int entries_skip_ids(sqlite3 *db, s64 id)
{
	return sql_run(db, "INSERT INTO titles (id) VALUES (?)", "i", id) ?: entries_delete(db, id);
}

/* An id is also a place in the file of locks, and a popularity is rounded for the disks. */
static int check_entry(const struct title_entry *entry)
{
	if (entry->id > 0 && entry->id < MAX_TITLE_ID && entry->first_disk < MAX_DISKS &&
	    (u32)entry->track < TRACKS && entry->popularity >= 0 &&
	    entry->popularity <= MAX_POPULARITY)
		return 0;
	return fail("the catalogue's title %" PRId64 " is invalid; " HOW_TO_RECOVER, entry->id);
}

int entries_take_row(sqlite3_stmt *row, void *context)
{
	struct title_entry *entry = context;
	int column = 0;

	entry->id = sqlite3_column_int64(row, column++);
	snprintf(entry->name, sizeof(entry->name), "%s", sql_text(row, column++));
	entry->slot = sqlite3_column_int(row, column++);
	entry->page = sqlite3_column_int64(row, column++);
	entry->added = sqlite3_column_int64(row, column++);
	entry->modified_ns = sqlite3_column_int64(row, column++);
	snprintf(entry->striping.text, sizeof(entry->striping.text), "%s", sql_text(row, column++));
	entry->bytes = sqlite3_column_int64(row, column++);
	entry->rounds = sqlite3_column_int(row, column++);
	entry->nr_disks = sqlite3_column_int(row, column++);
	entry->first_disk = sqlite3_column_int(row, column++);
	entry->popularity = sqlite3_column_double(row, column++);
	snprintf(entry->type, sizeof(entry->type), "%s", sql_text(row, column++));
	entry->digest = sqlite3_column_int64(row, column++);
	entry->media = sqlite3_column_int(row, column++);
	entry->damaged = sqlite3_column_int(row, column++);
	entry->track = sqlite3_column_int(row, column++);
	entry->files = sqlite3_column_int(row, column++);
	entry->inode = sqlite3_column_int64(row, column++);
	return check_entry(entry);
}

int entries_holder(sqlite3 *db, const char *name, s64 *id)
{
	int rows = sql_number(db, id, "SELECT id FROM titles WHERE name = ?", "t", name);
	char *key;

	if (rows)
		return rows;
	key = unicode_composed(name);
	rows = sql_number(db, id, SELECT_HOLDER, "t", key);
	free(key);
	return rows;
}

int entries_get(sqlite3 *db, s64 id, struct title_entry *entry)
{
	int rows = sql_each(db, entries_take_row, entry, SELECT_ENTRY "WHERE id = ? AND ready", "i",
			    id);

	if (!rows)
		error_set("the title has just been removed");
	return rows;
}

/* Each form is one statement, since a title may be replaced between two. */
int entries_find(sqlite3 *db, const char *name, struct title_entry *entry)
{
	int rows = sql_each(db, entries_take_row, entry, SELECT_ENTRY "WHERE name = ? AND ready",
			    "t", name);
	char *key = rows ? NULL : unicode_composed(name);

	if (!rows)
		rows = sql_each(db, entries_take_row, entry,
				SELECT_ENTRY WHERE_KEY " = ? AND ready", "t", key);
	if (!rows)
		error_set("there is no title '%s'; 'exedra ls' lists them", name);
	free(key);
	return rows;
}

int entries_get_inode(sqlite3 *db, s64 inode, struct title_entry *entry)
{
	return sql_each(db, entries_take_row, entry, SELECT_ENTRY "WHERE " HAS_INODE " LIMIT 1",
			"i", inode);
}

int entries_next(sqlite3 *db, s64 id, struct title_entry *entry)
{
	return sql_each(db, entries_take_row, entry,
			SELECT_ENTRY "WHERE id >= ? AND ready ORDER BY id LIMIT 1", "i", id);
}

int entries_next_stored(sqlite3 *db, s64 id, struct title_entry *entry)
{
	return sql_each(db, entries_take_row, entry,
			SELECT_ENTRY
			"WHERE id >= ? AND (ready OR EXISTS"
			" (SELECT 1 FROM descriptors WHERE title = id)) ORDER BY id LIMIT 1",
			"i", id);
}

int entries_get_stored(sqlite3 *db, s64 id, struct title_entry *entry)
{
	int rows = entries_next_stored(db, id, entry);

	return rows > 0 && entry->id != id ? 0 : rows;
}

int entries_nearest(sqlite3 *db, u64 round_bytes, struct title_entry *entry)
{
	return sql_each(db, entries_take_row, entry,
			SELECT_ENTRY
			"WHERE id IN ((SELECT id FROM titles WHERE ready AND rounds > 0"
			" AND bytes / rounds >= ?1 ORDER BY bytes / rounds LIMIT 1),"
			" (SELECT id FROM titles WHERE ready AND rounds > 0"
			" AND bytes / rounds < ?1 ORDER BY bytes / rounds DESC LIMIT 1))"
			" ORDER BY abs(bytes / rounds - ?1) LIMIT 1",
			"i", (s64)round_bytes);
}

int entries_is_hidden(sqlite3 *db, s64 id, struct title_entry *entry)
{
	return sql_each(db, entry ? entries_take_row : NULL, entry,
			SELECT_ENTRY "WHERE id = ? AND NOT ready", "i", id);
}

int entries_is_heir(sqlite3 *db, s64 id)
{
	return sql_each(db, NULL, NULL, "SELECT 1 FROM titles WHERE heir = ? LIMIT 1", "i", id);
}

int entries_descriptor_record(sqlite3 *db, s64 id, bool even_hidden, struct record_writer *record)
{
	int rows;

	*record = (struct record_writer){};
	rows = sql_each(db, sql_take_record, record,
			"SELECT record FROM descriptors JOIN titles ON id = title"
			" WHERE id = ? AND (ready OR ?) LIMIT 1",
			"iu", id, (u32)even_hidden);
	if (!rows)
		error_set("the title has just been removed");
	return rows;
}

int entries_descriptor(sqlite3 *db, s64 id, bool even_hidden, struct descriptor *desc)
{
	struct record_writer record;
	int rows = entries_descriptor_record(db, id, even_hidden, &record);

	if (rows > 0 && descriptor_decode(desc, record.data, record.length))
		rows = -1;
	free(record.data);
	return rows;
}

int entries_has_kept_folder(sqlite3 *db, const char *key)
{
	return sql_each(db, NULL, NULL,
			"SELECT 1 FROM folders WHERE " UNDER_PATH " AND kept LIMIT 1", "t", key);
}

int entries_check_folder(sqlite3 *db, const char *name)
{
	char *key = unicode_composed(name);
	int rows = 0;

	for (char *end = key + strlen(key); end && end > key && !rows; end = strrchr(key, '/')) {
		*end = '\0';
		rows = sql_each(db, NULL, NULL, SELECT_HOLDER, "t", key);
	}
	if (rows > 0)
		rows = fail_as(ENOTDIR,
			       "'%s' is a title, so it cannot be a folder too; choose another name",
			       key);
	free(key);
	return rows;
}

int entries_check_tree(sqlite3 *db, const char *name)
{
	char *key = unicode_composed(name), *folder = name_folder(name);
	int rows = sql_each(db, NULL, NULL,
			    "SELECT 1 FROM titles " WHERE_IN_FOLDER " UNION ALL SELECT 1 FROM files"
			    " WHERE key > ?1 || '/' AND key < ?1 || '0' LIMIT 1",
			    "t", key) ?: entries_has_kept_folder(db, key);

	if (rows > 0)
		rows = fail_as(EISDIR, "'%s' is a folder already; choose another name", name);
	rows = rows ?: entries_check_folder(db, folder);
	free(folder);
	free(key);
	return rows;
}

void id_list_append(struct id_list *list, s64 id)
{
	list->ids = grow(list->ids, list->count, sizeof(*list->ids));
	list->ids[list->count++] = id;
}

int id_list_take_row(sqlite3_stmt *row, void *list)
{
	id_list_append(list, sqlite3_column_int64(row, 0));
	return 0;
}

int entries_select(sqlite3 *db, const char *path, struct id_list *list)
{
	char *key = name_folder_key(path);
	struct title_entry entry;
	int rows = entries_find(db, path, &entry);

	if (rows > 0)
		id_list_append(list, entry.id);
	if (rows >= 0 && *key)
		rows = sql_each(db, id_list_take_row, list,
				"SELECT id FROM titles " WHERE_IN_FOLDER
				" AND ready ORDER BY coalesce(key, name)",
				"t", key);
	else if (rows >= 0)
		rows = sql_each(db, id_list_take_row, list,
				"SELECT id FROM titles " WHERE_KEY
				" > '' AND ready ORDER BY coalesce(key, name)",
				"");
	free(key);
	return MIN(rows, 0);
}

int entries_select_hidden(sqlite3 *db, struct id_list *list)
{
	int rows = sql_each(db, id_list_take_row, list,
			    "SELECT id FROM titles INDEXED BY titles_hidden WHERE NOT ready", "");

	return MIN(rows, 0);
}

struct entry_list {
	struct title_entry *entries;
	size_t count;
};

static int append_entry(sqlite3_stmt *row, void *context)
{
	struct entry_list *list = context;

	list->entries = grow(list->entries, list->count, sizeof(*list->entries));
	return entries_take_row(row, &list->entries[list->count++]);
}

int entries_page_of_media(sqlite3 *db, const char *after, u32 most, struct title_entry **entries)
{
	struct entry_list list = {};
	int rows = sql_each(db, append_entry, &list,
			    SELECT_ENTRY
			    "INDEXED BY titles_of_media"
			    " WHERE ready AND media AND name > ? ORDER BY name LIMIT ?",
			    "tu", after, most);

	*entries = list.entries;
	return rows;
}

static int take_totals(sqlite3_stmt *row, void *context)
{
	struct totals *totals = context;

	totals->titles = sqlite3_column_int(row, 0);
	totals->damaged = sqlite3_column_int(row, 1);
	totals->bytes = sqlite3_column_int64(row, 2);
	totals->card_bytes = sqlite3_column_int64(row, 3);
	totals->mean_round_bytes = sqlite3_column_int64(row, 4);
	totals->edition = sqlite3_column_int64(row, 5);
	return 0;
}

int entries_totals(sqlite3 *db, struct totals *totals)
{
	int rows = sql_each(
		db, take_totals, totals,
		"SELECT sum(titles), sum(damaged), sum(bytes), sum(card_bytes),"
		" sum(timed_bytes) / sum(rounds), (SELECT number FROM edition) FROM totals",
		"");

	return MIN(rows, 0);
}

static int take_popularity(sqlite3_stmt *row, void *popularity)
{
	((double *)popularity)[(u32)sqlite3_column_int(row, 0) % MAX_DISKS] =
		sqlite3_column_double(row, 1);
	return 0;
}

int entries_popularity(sqlite3 *db, double popularity[MAX_DISKS])
{
	int rows = sql_each(db, take_popularity, popularity,
			    "SELECT first_disk, popularity FROM totals", "");

	return MIN(rows, 0);
}
