// SPDX-License-Identifier: GPL-2.0
/*
 * Every catalogue has the first release's tables, and the additions. One of version 1 is given the
 * additions when it is opened. That release's programs take no notice of them, so it stays version 1.
 * One of version 2 becomes version 3, since a program that knows no folders would not keep them up.
 */
#include "base/error.h"
#include "store/folders.h"
#include "store/label.h"
#include "store/schema.h"

#define LATEST_VERSION 3

/* The key of "strides" is what keeps a stride from having two owners. */
static const char first_tables[] =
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
	"COMMIT";

/* Adds a row of "titles" to the totals of its partition, or with a @sign of "-" takes it away. */
#define COUNT(sign, row, from) \
	"INSERT INTO totals SELECT coalesce(" row ".first_disk, 0), " sign "1, " sign row \
	".damaged, " sign row ".bytes, " sign row ".bytes * (" row ".rounds > 0), " sign row \
	".rounds, " sign "coalesce(" row ".popularity, 0) * (" row ".rounds > 0), " sign row \
	".card_bytes " from " WHERE " row ".ready ON CONFLICT (first_disk) DO UPDATE SET" \
	" titles = titles + excluded.titles, damaged = damaged + excluded.damaged," \
	" bytes = bytes + excluded.bytes, timed_bytes = timed_bytes + excluded.timed_bytes," \
	" rounds = rounds + excluded.rounds, popularity = popularity + excluded.popularity," \
	" card_bytes = card_bytes + excluded.card_bytes;"

/* With these, nothing that a command or the daemon routinely asks goes through every title. */
/* clang-format off */
static const char for_titles[] =
	"ALTER TABLE titles ADD COLUMN key TEXT;"
	"ALTER TABLE titles ADD COLUMN modified INTEGER;"
	"ALTER TABLE titles ADD COLUMN media INTEGER NOT NULL DEFAULT 1;"
	"ALTER TABLE titles ADD COLUMN page INTEGER;"
	"ALTER TABLE titles ADD COLUMN card_bytes INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE titles ADD COLUMN heir INTEGER;"
	"CREATE UNIQUE INDEX titles_by_key ON titles (coalesce(key, name)) WHERE name IS NOT NULL;"
	"CREATE INDEX titles_hidden ON titles (id) WHERE NOT ready;"
	"CREATE INDEX titles_by_heir ON titles (heir) WHERE heir IS NOT NULL;"
	"CREATE INDEX titles_by_rate ON titles (bytes / rounds) WHERE ready AND rounds > 0;"
	"CREATE INDEX titles_of_media ON titles (name) WHERE ready AND media;"
	"CREATE TABLE task_bytes (task INTEGER PRIMARY KEY, done INTEGER);"
	"CREATE TABLE totals (first_disk INTEGER PRIMARY KEY, titles, damaged, bytes, timed_bytes,"
	" rounds, popularity, card_bytes);"
	COUNT("", "old", "FROM titles AS old")
	"CREATE TRIGGER count AFTER INSERT ON titles BEGIN " COUNT("", "new", "") " END;"
	"CREATE TRIGGER uncount AFTER DELETE ON titles BEGIN " COUNT("-", "old", "") " END;"
	"CREATE TRIGGER recount AFTER UPDATE OF ready, damaged, bytes, card_bytes ON titles"
	" BEGIN " COUNT("-", "old", "") COUNT("", "new", "") " END;";
/* clang-format on */

/* Only an array of format 2 uses these. The journal's extents have title 0. */
static const char for_space[] =
	"ALTER TABLE disks ADD COLUMN title_blocks INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE disks ADD COLUMN journal_blocks INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE disks ADD COLUMN written INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE disks ADD COLUMN anchored INTEGER NOT NULL DEFAULT -1;"
	"CREATE TABLE holes (disk INTEGER, start INTEGER, blocks INTEGER NOT NULL,"
	" has_stride INTEGER NOT NULL, PRIMARY KEY (disk, start)) WITHOUT ROWID;"
	"CREATE INDEX holes_by_size ON holes (disk, blocks);"
	"CREATE INDEX holes_with_stride ON holes (disk, start, blocks) WHERE has_stride;"
	"CREATE TABLE extents (title INTEGER, use INTEGER, disk INTEGER, position INTEGER,"
	" start INTEGER NOT NULL, blocks INTEGER NOT NULL,"
	" PRIMARY KEY (title, use, disk, position)) WITHOUT ROWID;"
	"CREATE TRIGGER own AFTER INSERT ON extents BEGIN UPDATE disks SET"
	" title_blocks = title_blocks + new.blocks * (new.title > 0),"
	" journal_blocks = journal_blocks + new.blocks * (new.title = 0) WHERE disk = new.disk; END;"
	"CREATE TRIGGER disown AFTER DELETE ON extents BEGIN UPDATE disks SET"
	" title_blocks = title_blocks - old.blocks * (old.title > 0),"
	" journal_blocks = journal_blocks - old.blocks * (old.title = 0) WHERE disk = old.disk; END;"
	"CREATE TABLE journal (page INTEGER PRIMARY KEY, record BLOB NOT NULL);"
	"CREATE TABLE journal_ends (tail INTEGER NOT NULL, head INTEGER NOT NULL);"
	"INSERT INTO journal_ends VALUES (0, 0);";

/* The files of the bundles in view, by their composed names. The descriptors have all of this too. */
static const char for_packages[] =
	"ALTER TABLE titles ADD COLUMN track INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE titles ADD COLUMN nr_files INTEGER NOT NULL DEFAULT 0;"
	"CREATE TABLE files (key TEXT PRIMARY KEY, title INTEGER NOT NULL, first_byte INTEGER,"
	" file_bytes INTEGER, file_modified INTEGER, file_type TEXT, entrance INTEGER) WITHOUT ROWID;"
	"CREATE INDEX files_of_title ON files (title);"
	"CREATE TRIGGER unname AFTER UPDATE OF name ON titles WHEN old.track"
	" BEGIN DELETE FROM files WHERE title = old.id; END;";

/* Of a rebuild: all that it has to do, and when it should end. */
static const char for_deadlines[] =
	"CREATE TABLE task_ends (task INTEGER PRIMARY KEY, total INTEGER, ends_at INTEGER);";

/* What a mount needs. The root is a folder from the start. */
static const char for_mounts[] =
	"ALTER TABLE titles ADD COLUMN inode INTEGER;"
	"CREATE INDEX titles_by_inode ON titles (inode) WHERE inode IS NOT NULL;"
	"CREATE INDEX titles_unnoted ON titles (id) WHERE " IS_UNNOTED ";"
	"ALTER TABLE files ADD COLUMN number INTEGER;"
	"UPDATE files SET number = counted.number FROM (SELECT key, row_number() OVER"
	" (PARTITION BY title ORDER BY first_byte, file_bytes) - 1 AS number FROM files) AS counted"
	" WHERE counted.key = files.key;"
	"DROP INDEX files_of_title;"
	"CREATE INDEX files_of_title ON files (title, number);"
	"CREATE TABLE inodes (last INTEGER NOT NULL);"
	"INSERT INTO inodes VALUES (1);"
	"CREATE TABLE folders (inode INTEGER PRIMARY KEY, key TEXT UNIQUE, name TEXT, modified INTEGER,"
	" kept INTEGER NOT NULL DEFAULT 0, page INTEGER, card_bytes INTEGER NOT NULL DEFAULT 0);"
	"CREATE INDEX folders_unnoted ON folders (inode) WHERE " IS_UNNOTED ";"
	"CREATE TRIGGER recount_folder AFTER UPDATE OF card_bytes ON folders"
	" WHEN new.card_bytes != old.card_bytes BEGIN"
	" INSERT INTO totals VALUES (0, 0, 0, 0, 0, 0, 0, new.card_bytes - old.card_bytes)"
	" ON CONFLICT (first_disk) DO UPDATE SET card_bytes = card_bytes + excluded.card_bytes; END;";

/*
 * The titles that are parts of recordings. The descriptors have all of this too. A title that loses
 * its name, to a removal or to another name, is a part no more.
 */
static const char for_recordings[] =
	"CREATE TABLE footage (title INTEGER PRIMARY KEY, recording TEXT NOT NULL, container INTEGER,"
	" take_byte INTEGER, reel_byte INTEGER, first_byte INTEGER, end_byte INTEGER,"
	" first_ms INTEGER, loose INTEGER, expendable INTEGER, footage BLOB);"
	"CREATE INDEX footage_by_place ON footage (recording, end_byte);"
	"CREATE INDEX footage_by_time ON footage (recording, first_ms);"
	"CREATE INDEX footage_loose ON footage (recording, end_byte) WHERE loose;"
	"CREATE TABLE recordings (recording TEXT PRIMARY KEY, files INTEGER, recorded INTEGER)"
	" WITHOUT ROWID;"
	"CREATE TRIGGER film AFTER INSERT ON footage BEGIN"
	" INSERT INTO recordings VALUES (new.recording, 1, new.end_byte - new.first_byte)"
	" ON CONFLICT (recording) DO UPDATE SET files = files + 1,"
	" recorded = recorded + excluded.recorded; END;"
	"CREATE TRIGGER unfilm AFTER DELETE ON footage BEGIN UPDATE recordings SET files = files - 1,"
	" recorded = recorded - (old.end_byte - old.first_byte) WHERE recording = old.recording;"
	" DELETE FROM recordings WHERE recording = old.recording AND files = 0; END;"
	"CREATE TRIGGER take_out AFTER UPDATE OF name ON titles WHEN new.name IS NOT old.name"
	" BEGIN DELETE FROM footage WHERE title = old.id; END;";

/* A number that rises whenever the list of audio and video changes. */
/* clang-format off */
#define COUNT_EDITION " BEGIN UPDATE edition SET number = number + 1; END;"
static const char for_editions[] =
	"CREATE TABLE edition (number INTEGER NOT NULL);"
	"INSERT INTO edition VALUES (0);"
	"CREATE TRIGGER enlist AFTER INSERT ON titles WHEN new.ready AND new.media" COUNT_EDITION
	"CREATE TRIGGER unlist AFTER DELETE ON titles WHEN old.ready AND old.media" COUNT_EDITION
	"CREATE TRIGGER relist AFTER UPDATE OF ready, name, media ON titles"
	" WHEN (old.ready AND old.media) OR (new.ready AND new.media)" COUNT_EDITION;
/* clang-format on */

static int has_table(sqlite3 *db, const char *name)
{
	return sql_each(db, NULL, NULL, "SELECT 1 FROM sqlite_master WHERE name = ?", "t", name);
}

static int add_for_titles(sqlite3 *db)
{
	return sql_script(db, for_titles) ?: sql_script(db, for_space) ?: entries_make_keys(db);
}

static int add_for_packages(sqlite3 *db)
{
	return sql_script(db, for_packages);
}

static int add_for_deadlines(sqlite3 *db)
{
	return sql_script(db, for_deadlines);
}

static int add_for_mounts(sqlite3 *db)
{
	struct folder root = { ROOT_INODE, .modified_ns = wall_clock_ns() };
	s64 version = 0;

	if (sql_number(db, &version, "PRAGMA user_version", "") < 0 ||
	    (version > 1 && schema_set_format(db, LATEST_FORMAT)))
		return -1;
	return sql_script(db, for_mounts) ?: folders_put(db, &root) ?: folders_make_all(db);
}

static int add_for_recordings(sqlite3 *db)
{
	return sql_script(db, for_recordings);
}

static int add_for_editions(sqlite3 *db)
{
	return sql_script(db, for_editions);
}

/* Unless it has the @table that @add makes. Another process may be doing the same. */
static int make_addition(sqlite3 *db, const char *table, int (*add)(sqlite3 *db))
{
	int found = has_table(db, table);

	if (found)
		return MIN(found, 0);
	if (sql_begin(db))
		return -1;
	found = has_table(db, table) ?: add(db);
	return sql_end(db, MIN(found, 0));
}

static int make_additions(sqlite3 *db)
{
	return make_addition(db, "totals", add_for_titles)		 ?:
		       make_addition(db, "files", add_for_packages)	 ?:
		       make_addition(db, "task_ends", add_for_deadlines) ?:
		       make_addition(db, "folders", add_for_mounts)	 ?:
		       make_addition(db, "footage", add_for_recordings)	 ?:
		       make_addition(db, "edition", add_for_editions);
}

int schema_set_format(sqlite3 *db, u32 format)
{
	char *pragma = format_string("PRAGMA user_version = %u", format > 1 ? LATEST_VERSION : 1);
	int err = sql_script(db, pragma);

	free(pragma);
	return err;
}

sqlite3 *schema_create(const char *path)
{
	sqlite3 *db = sql_open(path, true);

	if (db && (sql_script(db, first_tables) || make_additions(db) ||
		   schema_set_format(db, LATEST_FORMAT))) {
		sql_close(db);
		return NULL;
	}
	return db;
}

sqlite3 *schema_open(const char *path)
{
	sqlite3 *db = sql_open(path, false);
	s64 version = 0;

	if (db && sql_number(db, &version, "PRAGMA user_version", "") > 0) {
		if (version > LATEST_VERSION)
			error_set("the catalogue has format version %" PRId64
				  ", and this Exedra reads up to %d: upgrade it",
				  version, LATEST_VERSION);
		else if (version < 1)
			error_set("%s is not a catalogue; " HOW_TO_RECOVER, path);
		else if (!make_additions(db))
			return db;
	}
	sql_close(db);
	return NULL;
}
