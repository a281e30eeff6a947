// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "store/folders.h"

#define SELECT_FOLDER "SELECT inode, name, modified, kept, key IS NULL FROM folders WHERE "
#define IN_FOLDER(key) key " > ?1 || '/' AND " key " < ?1 || '0'"
/* A note has a kind, a number, a time and the length of the name. */
#define NOTE_OVERHEAD_BYTES 24
/* The disks know nothing of the numbers that removed files and folders that are not kept have had. */
#define SKIPPED_INODES (1 << 24)

static int take_row(sqlite3_stmt *row, void *context)
{
	struct folder *folder = context;

	folder->inode = sqlite3_column_int64(row, 0);
	snprintf(folder->name, sizeof(folder->name), "%s", sql_text(row, 1));
	folder->modified_ns = sqlite3_column_int64(row, 2);
	folder->kept = sqlite3_column_int(row, 3);
	folder->removed = sqlite3_column_int(row, 4);
	return 0;
}

int folders_get(sqlite3 *db, s64 inode, struct folder *folder)
{
	return sql_each(db, take_row, folder, SELECT_FOLDER "inode = ? AND key IS NOT NULL", "i",
			inode);
}

int folders_find(sqlite3 *db, const char *name, struct folder *folder)
{
	char *key = name_folder_key(name);
	int rows = sql_each(db, take_row, folder, SELECT_FOLDER "key = ?", "t", key);

	free(key);
	return rows;
}

int folders_holds_any(sqlite3 *db, const char *name)
{
	char *key = name_folder_key(name);
	int rows = sql_each(
		db, NULL, NULL,
		"SELECT 1 FROM titles WHERE name IS NOT NULL AND ready AND " IN_FOLDER("coalesce(key, name)") " UNION ALL SELECT 1 FROM files WHERE " IN_FOLDER(
			"key") " UNION ALL SELECT 1 FROM folders WHERE " IN_FOLDER("key") " LIMIT 1",
		"t", key);

	free(key);
	return rows;
}

static int append_row(sqlite3_stmt *row, void *context)
{
	struct folder_list *list = context;

	list->folders = grow(list->folders, list->count, sizeof(*list->folders));
	return take_row(row, &list->folders[list->count++]);
}

int folders_select(sqlite3 *db, const char *path, struct folder_list *list)
{
	char *key = name_folder_key(path);
	int rows =
		sql_each(db, append_row, list, SELECT_FOLDER UNDER_PATH " ORDER BY key", "t", key);

	free(key);
	return MIN(rows, 0);
}

int folders_select_unnoted(sqlite3 *db, struct folder_list *list)
{
	int rows = sql_each(db, append_row, list, SELECT_FOLDER IS_UNNOTED, "");

	return MIN(rows, 0);
}

int folders_take_inode(sqlite3 *db, s64 *inode)
{
	int rows = sql_number(db, inode, "UPDATE inodes SET last = last + 2 RETURNING last", "");

	return rows ? MIN(rows, 0) :
		      fail("the catalogue has lost its count of inodes; " HOW_TO_RECOVER);
}

int folders_put(sqlite3 *db, struct folder *folder)
{
	char *key;
	int err;

	if (!folder->inode && folders_take_inode(db, &folder->inode))
		return -1;
	key = name_folder_key(folder->name);
	err = sql_run(db, "INSERT OR IGNORE INTO folders (inode) VALUES (?)", "i", folder->inode) ?:
		      sql_run(db,
			      "UPDATE folders SET key = ?, name = ?, modified = ?, kept = ?, page = ?, card_bytes = ? WHERE inode = ?",
			      "ttiuiii", key, folder->name, folder->modified_ns, (u32)folder->kept,
			      (s64)(folder->kept ? UNNOTED : NO_PAGE),
			      (s64)(folder->kept ? NOTE_OVERHEAD_BYTES + strlen(folder->name) : 0),
			      folder->inode);
	free(key);
	return err;
}

int folders_lift(sqlite3 *db, const struct folder *folder)
{
	return sql_run(
		db,
		"UPDATE folders SET key = NULL, name = NULL, card_bytes = 0, page = ? WHERE inode = ?",
		"ii", (s64)UNNOTED, folder->inode);
}

static int forget(sqlite3 *db, const struct folder *folder)
{
	return sql_run(db, "DELETE FROM folders WHERE inode = ?", "i", folder->inode);
}

int folders_remove(sqlite3 *db, const struct folder *folder)
{
	return folder->kept ? folders_lift(db, folder) : forget(db, folder);
}

int folders_mark(sqlite3 *db, const struct folder *folder, u64 page)
{
	if (folder->removed)
		return forget(db, folder);
	return sql_run(db, "UPDATE folders SET page = ? WHERE inode = ?", "ii", (s64)page,
		       folder->inode);
}

/* Returns 1 if it has made or removed the folder. */
static int follow_one(sqlite3 *db, const char *name, bool touched, s64 now_ns)
{
	struct folder folder = {};
	int found = folders_find(db, name, &folder);
	int needed = found < 0 ? -1 : folder.kept || !*name ? 1 : folders_holds_any(db, name);

	if (needed <= 0)
		return needed || !found ? needed : folders_remove(db, &folder) ?: 1;
	if (found && !touched)
		return 0;
	if (!found)
		snprintf(folder.name, sizeof(folder.name), "%s", name);
	folder.modified_ns = now_ns;
	return folders_put(db, &folder) ?: !found;
}

int folders_follow(sqlite3 *db, const char *name, bool touched, s64 now_ns)
{
	char *path = format_string("%s", name);
	int changed = follow_one(db, path, touched, now_ns);

	while (changed > 0 && *path) {
		*(strrchr(path, '/') ?: path) = '\0';
		changed = follow_one(db, path, true, now_ns);
	}
	free(path);
	return MIN(changed, 0);
}

struct making {
	sqlite3 *db;
	char *last; /* the folder of the name before */
};

/* A folder that is there keeps its time. */
static int make_folders_of(sqlite3_stmt *row, void *context)
{
	struct folder folder = { .modified_ns = sqlite3_column_int64(row, 1) }, other;
	char *name = name_folder(sql_text(row, 0));
	struct making *making = context;
	int found = making->last && !strcmp(making->last, name);

	free(making->last);
	making->last = name;
	snprintf(folder.name, sizeof(folder.name), "%s", name);
	while (!found && !(found = folders_find(making->db, folder.name, &other))) {
		folder.inode = 0;
		found = folders_put(making->db, &folder);
		*(strrchr(folder.name, '/') ?: folder.name) = '\0';
	}
	return MIN(found, 0);
}

int folders_skip_inodes(sqlite3 *db)
{
	return sql_run(
		db,
		"UPDATE inodes SET last = (? + max(last, (SELECT max(inode) FROM folders),"
		" coalesce((SELECT max(inode) FROM titles WHERE inode IS NOT NULL), 0))) | 1",
		"u", (u32)SKIPPED_INODES);
}

int folders_make_all(sqlite3 *db)
{
	struct making making = { db };
	int rows = sql_each(
		db, make_folders_of, &making,
		"SELECT name, added * 1000000000 FROM titles WHERE ready"
		" UNION ALL SELECT files.key, added * 1000000000 FROM files JOIN titles ON id = title"
		" UNION ALL SELECT name, modified FROM folders WHERE kept AND key IS NOT NULL",
		"");

	free(making.last);
	return MIN(rows, 0);
}
