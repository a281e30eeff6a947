// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "store/nodes.h"

/* A bundled file's number has this bit, then its bundle's number, and then its place in that. */
#define BUNDLED_BIT (1LL << 62)
#define PLACE_BITS 24

/* Each gives the fields of a node in order, and then its key. */
#define FOLDERS \
	"SELECT inode, 0, 0, modified, modified, 0, 0, 0, name, key FROM folders WHERE key IS NOT NULL AND "
#define TITLE_KEY "coalesce(key, name)"
#define TITLES \
	"SELECT " ENTRY_INODE \
	", 1, bytes, coalesce(modified, added * 1000000000), added * 1000000000," \
	" id, 0, rounds > 0, name, " TITLE_KEY \
	" FROM titles WHERE name IS NOT NULL AND ready AND NOT track AND "
#define BUNDLED \
	"SELECT (1 << 62) + (" ENTRY_INODE \
	" << 24) + number, 2, file_bytes, file_modified, added * 1000000000," \
	" id, first_byte, 0, files.key, files.key FROM files JOIN titles ON id = title WHERE "
#define KEY_COLUMN 9
#define BETWEEN(key) key " >= ?1 AND " key " < ?2 ORDER BY " key
/* It comes after all of UTF-8. */
#define LAST_KEY "\xff"

static int take_row(sqlite3_stmt *row, void *context)
{
	struct node *node = context;
	struct attributes *attributes = &node->attributes;
	int column = 0;

	attributes->inode = sqlite3_column_int64(row, column++);
	attributes->kind = sqlite3_column_int(row, column++);
	attributes->bytes = sqlite3_column_int64(row, column++);
	attributes->modified_ns = sqlite3_column_int64(row, column++);
	attributes->stored_ns = sqlite3_column_int64(row, column++);
	node->title = sqlite3_column_int64(row, column++);
	node->first_byte = sqlite3_column_int64(row, column++);
	node->scheduled = sqlite3_column_int(row, column++);
	*stpncpy(node->name, sql_text(row, column), MAX_NAME_BYTES) = '\0';
	return 0;
}

int nodes_get(sqlite3 *db, s64 inode, struct node *node)
{
	if (inode & BUNDLED_BIT)
		return sql_each(db, take_row, node, BUNDLED HAS_INODE " AND number = ?2 LIMIT 1",
				"ii", (s64)((inode ^ BUNDLED_BIT) >> PLACE_BITS),
				(s64)(inode % (1 << PLACE_BITS)));
	return sql_each(db, take_row, node,
			FOLDERS "inode = ?1 UNION ALL " TITLES HAS_INODE " LIMIT 1", "i", inode);
}

/* The first release let a title have a folder's name, and two titles have one name in different forms. */
int nodes_find(sqlite3 *db, const char *name, struct node *node)
{
	char *key = name_folder_key(name);
	int rows = sql_each(db, take_row, node,
			    FOLDERS "key = ?1 UNION ALL " TITLES
				    "name = ?2 UNION ALL " TITLES TITLE_KEY
				    " = ?1 UNION ALL " BUNDLED "files.key = ?1 LIMIT 1",
			    "tt", key, name);

	free(key);
	return rows;
}

char *nodes_name_in(sqlite3 *db, s64 folder, const char *part)
{
	struct folder found;
	int rows = folders_get(db, folder, &found);

	if (rows > 0)
		return name_join(found.name, part);
	if (!rows) {
		error_set_code(ENOENT);
		error_set("the folder has been removed");
	}
	return NULL;
}

struct scan {
	size_t prefix_bytes;
	char *next; /* the key at which it is to go on, or NULL */
	void (*each)(void *context, const struct node *node);
	void *context;
};

/* It stops at the first that lies deeper, so that the next query can leap over that folder. */
static int take_child(sqlite3_stmt *row, void *context)
{
	const char *key = sql_text(row, KEY_COLUMN);
	struct scan *scan = context;
	const char *slash = strchr(key + strnlen(key, scan->prefix_bytes), '/');
	struct node node;

	if (slash) {
		scan->next = format_string("%.*s0", (int)(slash - key), key);
		return -1;
	}
	take_row(row, &node);
	if (*key)
		scan->each(scan->context, &node);
	return 0;
}

static int list_one_kind(sqlite3 *db, const char *query, const char *key, struct scan *scan)
{
	char *end = format_string("%s%s", key, *key ? "0" : LAST_KEY);
	int rows = 0;

	scan->next = format_string("%s%s", key, *key ? "/" : "");
	scan->prefix_bytes = strlen(scan->next);
	while (scan->next) {
		char *first = scan->next;

		scan->next = NULL;
		rows = sql_each(db, take_child, scan, query, "tt", first, end);
		free(first);
	}
	free(end);
	return MIN(rows, 0);
}

int nodes_list(sqlite3 *db, const char *name, void (*each)(void *context, const struct node *node),
	       void *context)
{
	static const char *const queries[] = {
		FOLDERS BETWEEN("key"),
		TITLES
		"NOT EXISTS (SELECT 1 FROM folders WHERE folders.key = coalesce(titles.key, titles.name)) AND " BETWEEN(
			TITLE_KEY),
		BUNDLED BETWEEN("files.key"),
	};
	struct scan scan = { .each = each, .context = context };
	char *key = name_folder_key(name);
	int err = 0;

	for (size_t i = 0; i < ARRAY_SIZE(queries) && !err; i++)
		err = list_one_kind(db, queries[i], key, &scan);
	free(key);
	return err;
}
