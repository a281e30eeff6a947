// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "model/layout.h"
#include "store/catalogue.h"
#include "store/locks.h"

#define CATALOGUE_VERSION 1
#define ENTRY_COLUMNS \
	"id, name, slot, added, striping, bytes, rounds, damaged, nr_disks, first_disk, popularity, type, digest"

/* The key of "strides" is what keeps a stride from having two owners. */
static const char schema[] =
	"PRAGMA journal_mode = WAL;"
	"BEGIN;"
	"CREATE TABLE disks (disk INTEGER PRIMARY KEY, label BLOB NOT NULL,"
	" used INTEGER NOT NULL DEFAULT 0, offered_path TEXT, offered_at INTEGER);"
	"CREATE TABLE roster (one INTEGER PRIMARY KEY CHECK (one = 1), record BLOB NOT NULL);"
	"CREATE TABLE tasks (task INTEGER PRIMARY KEY, title INTEGER, block INTEGER, lost INTEGER);"
	"CREATE TABLE titles (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE,"
	" ready INTEGER NOT NULL DEFAULT 0, slot INTEGER UNIQUE, added INTEGER, striping TEXT,"
	" bytes INTEGER, rounds INTEGER, damaged INTEGER NOT NULL DEFAULT 0,"
	" nr_disks INTEGER, first_disk INTEGER, popularity REAL, type TEXT, digest INTEGER);"
	"CREATE TABLE descriptors (title INTEGER PRIMARY KEY REFERENCES titles ON DELETE CASCADE,"
	" record BLOB NOT NULL);"
	"CREATE TABLE strides (disk INTEGER REFERENCES disks, stride INTEGER,"
	" title INTEGER NOT NULL REFERENCES titles ON DELETE CASCADE, use INTEGER NOT NULL,"
	" PRIMARY KEY (disk, stride)) WITHOUT ROWID;"
	"CREATE INDEX strides_of_title ON strides (title, use);"
	"CREATE TRIGGER take AFTER INSERT ON strides"
	" BEGIN UPDATE disks SET used = used + 1 WHERE disk = new.disk; END;"
	"CREATE TRIGGER give AFTER DELETE ON strides"
	" BEGIN UPDATE disks SET used = used - 1 WHERE disk = old.disk; END;"
	"PRAGMA user_version = 1;"
	"COMMIT";

sqlite3 *catalogue_create(const char *path)
{
	sqlite3 *db = sql_open(path, true);

	if (db && sql_script(db, schema)) {
		sqlite3_close(db);
		return NULL;
	}
	return db;
}

sqlite3 *catalogue_open(const char *path)
{
	sqlite3 *db = sql_open(path, false);
	s64 version = 0;

	if (db && sql_number(db, &version, "PRAGMA user_version", "") > 0) {
		if (version == CATALOGUE_VERSION)
			return db;
		if (version > CATALOGUE_VERSION)
			error_set("the catalogue has format version %" PRId64
				  ", and this Exedra reads up to %d: upgrade it",
				  version, CATALOGUE_VERSION);
		else
			error_set("%s is not a catalogue; " HOW_TO_RECOVER, path);
	}
	sqlite3_close(db);
	return NULL;
}

int catalogue_put_disk(sqlite3 *db, const struct label *label)
{
	struct record_writer record;
	int err;

	label_encode(label, &record);
	err = sql_run(db,
		      "INSERT INTO disks (disk, label) VALUES (?1, ?2)"
		      " ON CONFLICT (disk) DO UPDATE SET label = ?2",
		      "ub", label->index, &record);
	free(record.data);
	return err;
}

static int take_label(sqlite3_stmt *row, void *label)
{
	const void *data = sqlite3_column_blob(row, 0);

	return label_decode(label, data, sqlite3_column_bytes(row, 0));
}

int catalogue_get_disk(sqlite3 *db, u32 index, struct label *label)
{
	int rows = sql_each(db, take_label, label, "SELECT label FROM disks WHERE disk = ?", "u",
			    index);

	return rows ? MIN(rows, 0) : fail("the catalogue lacks disk %u", index);
}

int catalogue_used_strides(sqlite3 *db, u32 disk, u32 *used)
{
	s64 number = 0;
	int rows = sql_number(db, &number, "SELECT used FROM disks WHERE disk = ?", "u", disk);

	*used = number;
	return MIN(rows, 0);
}

int catalogue_end_of_used(sqlite3 *db, u32 disk, u32 *end)
{
	s64 number = 0;
	int rows = sql_number(db, &number, "SELECT max(stride) + 1 FROM strides WHERE disk = ?",
			      "u", disk);

	*end = number;
	return MIN(rows, 0);
}

int catalogue_put_roster(sqlite3 *db, const struct roster *roster)
{
	struct record_writer record;
	int err;

	roster_encode(roster, &record);
	err = sql_run(db, "REPLACE INTO roster VALUES (1, ?)", "b", &record);
	free(record.data);
	return err;
}

static int take_roster(sqlite3_stmt *row, void *roster)
{
	const void *data = sqlite3_column_blob(row, 0);

	return roster_decode(roster, data, sqlite3_column_bytes(row, 0));
}

int catalogue_get_roster(sqlite3 *db, struct roster *roster)
{
	int rows = sql_each(db, take_roster, roster, "SELECT record FROM roster", "");

	return rows ? MIN(rows, 0) : fail("the catalogue lacks its roster; " HOW_TO_RECOVER);
}

int catalogue_offer_disk(sqlite3 *db, u32 disk, const char *path, u64 generation)
{
	char *real = realpath(path, NULL);
	int err = sql_run(db, "UPDATE disks SET offered_path = ?, offered_at = ? WHERE disk = ?",
			  "tiu", real ?: path, (s64)generation, disk);

	free(real);
	return err;
}

static const char *text_column(sqlite3_stmt *row, int column)
{
	return (const char *)sqlite3_column_text(row, column) ?: "";
}

static int take_offer(sqlite3_stmt *row, void *context)
{
	struct disk_offer *offer = context;

	offer->generation = sqlite3_column_int64(row, 0);
	snprintf(offer->path, sizeof(offer->path), "%s", text_column(row, 1));
	return 0;
}

int catalogue_get_offer(sqlite3 *db, u32 disk, struct disk_offer *offer)
{
	int rows;

	*offer = (struct disk_offer){};
	rows = sql_each(db, take_offer, offer,
			"SELECT offered_at, offered_path FROM disks WHERE disk = ?", "u", disk);
	return MIN(rows, 0);
}

int catalogue_reserve(sqlite3 *db, struct title_entry *entry, u32 slots, bool takes_name)
{
	const char *name = takes_name ? entry->name : NULL;
	s64 slot = 0;
	int rows = sql_each(db, NULL, NULL, "SELECT 1 FROM titles WHERE name = ?", "t", name);

	if (rows)
		return rows < 0 ? -1 :
				  fail("there is a title '%s' already; remove it, or give --name",
				       entry->name);
	if (sql_number(db, &slot,
		       "SELECT min(n) FROM (SELECT 0 AS n UNION ALL SELECT slot + 1 FROM titles)"
		       " WHERE NOT EXISTS (SELECT 1 FROM titles WHERE slot = n)",
		       "") < 0)
		return -1;
	if (slot >= slots)
		return fail("the array is full: it holds at most %u titles; remove one", slots);
	entry->slot = slot;
	if (sql_run(db, "INSERT INTO titles (name, slot) VALUES (?, ?)", "tu", name, entry->slot))
		return -1;
	entry->id = sqlite3_last_insert_rowid(db);
	return 0;
}

int catalogue_publish(sqlite3 *db, const struct title_entry *entry,
		      const struct record_writer *descriptor)
{
	return sql_run(db,
		       "INSERT INTO titles (ready, " ENTRY_COLUMNS ") VALUES (1, ?, ?, ?, ?, ?, ?, ?, 0, ?, ?, ?, ?, ?)"
		       " ON CONFLICT (id) DO UPDATE SET ready = 1, name = ?2, added = ?4, striping = ?5,"
		       " bytes = ?6, rounds = ?7, nr_disks = ?8, first_disk = ?9, popularity = ?10,"
" type = ?11, digest = ?12",
		       "ituitiuuudti", entry->id, entry->name, entry->slot, entry->added,
		       entry->striping.text, (s64)entry->bytes, entry->rounds, entry->nr_disks, entry->first_disk, entry->popularity, entry->type, (s64)entry->digest) ?:
		       sql_run(db, "INSERT INTO descriptors VALUES (?, ?)", "ib", entry->id, descriptor);
}

int catalogue_mark_damaged(sqlite3 *db, s64 id, bool damaged)
{
	return sql_run(db, "UPDATE titles SET damaged = ?1 WHERE id = ?2 AND damaged != ?1", "ui",
		       (u32)damaged, id);
}

int catalogue_mark_spread(sqlite3 *db, s64 id, u32 nr_disks)
{
	return sql_run(db, "UPDATE titles SET nr_disks = ? WHERE id = ?", "ui", nr_disks, id);
}

int catalogue_hide(sqlite3 *db, s64 id)
{
	return sql_run(db, "UPDATE titles SET ready = 0, name = NULL WHERE id = ?", "i", id);
}

int catalogue_free_slot(sqlite3 *db, s64 id)
{
	return sql_run(db, "UPDATE titles SET slot = NULL WHERE id = ?", "i", id);
}

int catalogue_delete(sqlite3 *db, s64 id)
{
	return sql_run(db, "DELETE FROM titles WHERE id = ?", "i", id);
}

/* An id is also a place in the file of locks, and a popularity is rounded for the directory. */
static int check_entry(const struct title_entry *entry)
{
	if (entry->id > 0 && entry->id < MAX_TITLE_ID && entry->first_disk < MAX_DISKS &&
	    entry->popularity >= 0 && entry->popularity <= MAX_POPULARITY)
		return 0;
	return fail("the catalogue's title %" PRId64 " is invalid; " HOW_TO_RECOVER, entry->id);
}

static int take_entry(sqlite3_stmt *row, void *context)
{
	struct title_entry *entry = context;
	int column = 0;

	entry->id = sqlite3_column_int64(row, column++);
	snprintf(entry->name, sizeof(entry->name), "%s", text_column(row, column++));
	entry->slot = sqlite3_column_type(row, column) == SQLITE_NULL ?
			      NO_SLOT :
			      (u32)sqlite3_column_int(row, column);
	entry->added = sqlite3_column_int64(row, ++column);
	snprintf(entry->striping.text, sizeof(entry->striping.text), "%s",
		 text_column(row, ++column));
	entry->bytes = sqlite3_column_int64(row, ++column);
	entry->rounds = sqlite3_column_int(row, ++column);
	entry->damaged = sqlite3_column_int(row, ++column);
	entry->nr_disks = sqlite3_column_int(row, ++column);
	entry->first_disk = sqlite3_column_int(row, ++column);
	entry->popularity = sqlite3_column_double(row, ++column);
	snprintf(entry->type, sizeof(entry->type), "%s", text_column(row, ++column));
	entry->digest = sqlite3_column_int64(row, ++column);
	return check_entry(entry);
}

int catalogue_find(sqlite3 *db, const char *name, struct title_entry *entry)
{
	int rows = sql_each(db, take_entry, entry,
			    "SELECT " ENTRY_COLUMNS " FROM titles WHERE name = ? AND ready", "t",
			    name);

	if (!rows)
		error_set("there is no title '%s'; 'exedra ls' lists them", name);
	return rows;
}

int catalogue_next(sqlite3 *db, s64 id, struct title_entry *entry)
{
	return sql_each(db, take_entry, entry,
			"SELECT " ENTRY_COLUMNS
			" FROM titles WHERE id >= ? AND ready ORDER BY id LIMIT 1",
			"i", id);
}

int catalogue_next_stored(sqlite3 *db, s64 id, struct title_entry *entry)
{
	return sql_each(db, take_entry, entry,
			"SELECT " ENTRY_COLUMNS " FROM titles WHERE id >= ? AND (ready OR EXISTS"
			" (SELECT 1 FROM descriptors WHERE title = id)) ORDER BY id LIMIT 1",
			"i", id);
}

int catalogue_nearest(sqlite3 *db, u64 round_bytes, struct title_entry *entry)
{
	return sql_each(db, take_entry, entry,
			"SELECT " ENTRY_COLUMNS
			" FROM titles WHERE ready ORDER BY abs(bytes / rounds - ?) LIMIT 1",
			"i", (s64)round_bytes);
}

static int take_descriptor(sqlite3_stmt *row, void *desc)
{
	const void *data = sqlite3_column_blob(row, 0);

	return descriptor_decode(desc, data, sqlite3_column_bytes(row, 0));
}

int catalogue_descriptor(sqlite3 *db, s64 id, bool even_hidden, struct descriptor *desc)
{
	int rows = sql_each(db, take_descriptor, desc,
			    "SELECT record FROM descriptors JOIN titles ON id = title"
			    " WHERE id = ? AND (ready OR ?) LIMIT 1",
			    "iu", id, (u32)even_hidden);

	if (!rows)
		error_set("the title has just been removed");
	return rows;
}

struct entry_list {
	struct title_entry *entries;
	size_t count;
};

static int append_entry(sqlite3_stmt *row, void *context)
{
	struct entry_list *list = context;

	list->entries = grow(list->entries, list->count, sizeof(*list->entries));
	return take_entry(row, &list->entries[list->count++]);
}

int catalogue_list(sqlite3 *db, bool hidden, struct title_entry **entries)
{
	struct entry_list list = {};
	int rows = sql_each(db, append_entry, &list,
			    "SELECT " ENTRY_COLUMNS " FROM titles WHERE ready != ? ORDER BY name",
			    "u", (u32)hidden);

	*entries = list.entries;
	return rows;
}

int catalogue_page(sqlite3 *db, const char *after, u32 most, struct title_entry **entries)
{
	struct entry_list list = {};
	int rows = sql_each(db, append_entry, &list,
			    "SELECT " ENTRY_COLUMNS
			    " FROM titles WHERE ready AND name > ? ORDER BY name LIMIT ?",
			    "tu", after, most);

	*entries = list.entries;
	return rows;
}

int catalogue_is_hidden(sqlite3 *db, s64 id, struct title_entry *entry)
{
	return sql_each(db, entry ? take_entry : NULL, entry,
			"SELECT " ENTRY_COLUMNS " FROM titles WHERE id = ? AND NOT ready", "i", id);
}

int catalogue_skip_ids(sqlite3 *db, u32 count)
{
	return sql_run(db, "INSERT INTO titles (id) SELECT coalesce(max(id), 0) + ? FROM titles", "u", count) ?:
		       catalogue_delete(db, sqlite3_last_insert_rowid(db));
}

static int take_totals(sqlite3_stmt *row, void *context)
{
	struct catalogue_totals *totals = context;

	totals->titles = sqlite3_column_int(row, 0);
	totals->damaged = sqlite3_column_int(row, 1);
	totals->mean_round_bytes = sqlite3_column_int64(row, 2);
	return 0;
}

int catalogue_totals(sqlite3 *db, struct catalogue_totals *totals)
{
	int rows = sql_each(
		db, take_totals, totals,
		"SELECT count(*), sum(damaged), sum(bytes) / sum(rounds) FROM titles WHERE ready",
		"");

	return MIN(rows, 0);
}

int catalogue_version(sqlite3 *db, s64 *version)
{
	int rows = sql_number(db, version, "PRAGMA data_version", "");

	return MIN(rows, 0);
}

static int take_popularity(sqlite3_stmt *row, void *popularity)
{
	((double *)popularity)[(u32)sqlite3_column_int(row, 0) % MAX_DISKS] +=
		sqlite3_column_double(row, 1);
	return 0;
}

int catalogue_popularity(sqlite3 *db, double popularity[MAX_DISKS])
{
	int rows = sql_each(db, take_popularity, popularity,
			    "SELECT first_disk, sum(popularity) FROM titles WHERE ready GROUP BY 1",
			    "");

	return MIN(rows, 0);
}

static int mark_stride(sqlite3_stmt *row, void *map)
{
	stride_map_take(map, sqlite3_column_int(row, 0));
	return 0;
}

int catalogue_map_strides(sqlite3 *db, u32 disk, struct stride_map *map)
{
	int rows = sql_each(db, mark_stride, map, "SELECT stride FROM strides WHERE disk = ?", "u",
			    disk);

	return MIN(rows, 0);
}

int catalogue_own_strides(sqlite3 *db, s64 id, u32 disk, enum stride_use use,
			  const struct share *share)
{
	for (u32 i = 0; i < share->nr_strides; i++)
		if (sql_run(db, "INSERT INTO strides VALUES (?, ?, ?, ?)", "uuiu", disk,
			    share->strides[i], id, (u32)use))
			return -1;
	return 0;
}

static int append_stride(sqlite3_stmt *row, void *context)
{
	struct share *share = context;

	share->strides = grow(share->strides, share->nr_strides, sizeof(*share->strides));
	share->strides[share->nr_strides++] = sqlite3_column_int(row, 0);
	return 0;
}

int catalogue_descriptor_strides(sqlite3 *db, s64 id, u32 disk, struct share *share)
{
	int rows;

	*share = (struct share){};
	rows = sql_each(db, append_stride, share,
			"SELECT stride FROM strides INDEXED BY strides_of_title"
			" WHERE title = ? AND use = ? AND disk = ? ORDER BY stride",
			"iuu", id, (u32)STRIDE_DESCRIPTOR, disk);
	return MIN(rows, 0);
}
