// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "base/unicode.h"
#include "store/packages.h"

#define TITLES_BY_KEY "FROM titles WHERE name IS NOT NULL AND coalesce(key, name)"
/* In ASCII, '$' follows the mark of a rendition, and '0' follows the slash. */
#define RENDITIONS \
	TITLES_BY_KEY " > ?1 || '#' AND coalesce(key, name) < ?1 || '$' AND ready AND track > 1" \
		      " AND NOT instr(substr(coalesce(key, name), length(?1) + 2), '#')"

void packages_describe_file(struct file_entry *entry, const struct title_entry *title,
			    const struct bundled_file *file)
{
	const struct bundled_file whole = { .bytes = title->bytes,
					    .modified_ns = title->modified_ns };

	file = file ?: &whole;
	*entry = (struct file_entry){ *title, file->first_byte, file->bytes, file->modified_ns,
				      .entrance = file->entrance };
	snprintf(entry->type, sizeof(entry->type), "%s", file->type ?: title->type);
}

static int take_file(sqlite3_stmt *row, void *entry)
{
	int column = ENTRY_COLUMN_COUNT;
	struct bundled_file file = {};
	struct title_entry title;

	if (entries_take_row(row, &title))
		return -1;
	file.first_byte = sqlite3_column_int64(row, column++);
	file.bytes = sqlite3_column_int64(row, column++);
	file.modified_ns = sqlite3_column_int64(row, column++);
	file.type = (char *)sqlite3_column_text(row, column++);
	file.entrance = sqlite3_column_int(row, column++);
	if (file.first_byte > title.bytes || file.bytes > title.bytes - file.first_byte)
		return fail("the catalogue has a file beyond the end of '%s'; " HOW_TO_RECOVER,
			    title.name);
	packages_describe_file(entry, &title, &file);
	return 0;
}

int packages_find_file(sqlite3 *db, const char *name, struct file_entry *entry)
{
	char *key = unicode_composed(name);
	struct title_entry title;
	int rows = sql_each(db, take_file, entry,
			    "SELECT " ENTRY_COLUMNS ", first_byte, file_bytes, file_modified,"
			    " file_type, entrance FROM files JOIN titles ON id = title"
			    " WHERE files.key = ? AND ready",
			    "t", key);

	free(key);
	if (rows)
		return rows;
	rows = entries_find(db, name, &title);
	if (rows > 0)
		packages_describe_file(entry, &title, NULL);
	return rows;
}

static char *package_key(const struct title_entry *title)
{
	char *key = unicode_composed(title->name);

	key[bundle_package_length(title->track, key)] = '\0';
	return key;
}

static int take_heavier(sqlite3_stmt *row, void *context)
{
	struct heaviest *heaviest = context;
	struct title_entry title, *best;

	if (entries_take_row(row, &title))
		return -1;
	best = title.track == TRACK_AUDIO ? &heaviest->audio : &heaviest->main;
	if (!best->id || title.bytes / title.rounds > best->bytes / best->rounds)
		*best = title;
	heaviest->nr_main += title.track == TRACK_MAIN;
	return 0;
}

int packages_heaviest(sqlite3 *db, const struct title_entry *title, struct heaviest *heaviest)
{
	char *key;
	int rows;

	*heaviest = (struct heaviest){};
	if (!title->track)
		return 0;
	key = package_key(title);
	rows = sql_each(db, take_heavier, heaviest,
			"SELECT " ENTRY_COLUMNS " " RENDITIONS " AND rounds > 0", "t", key);
	free(key);
	return MIN(rows, 0);
}

static char *file_key(const struct bundle *bundle, const char *title, u32 index)
{
	char *name = bundle_file_name(bundle, title, index), *key = unicode_composed(name);

	free(name);
	return key;
}

/* Only a recovery can meet a name that is taken, and it comes to the newer title first. */
int packages_name_files(sqlite3 *db, const struct title_entry *title, const struct bundle *bundle)
{
	int err = 0;

	for (u32 i = 0; i < bundle->count && !err; i++) {
		const struct bundled_file *file = &bundle->files[i];
		char *key = file_key(bundle, title->name, i);

		err = sql_run(db, "INSERT OR IGNORE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
			      "tiiiituu", key, title->id, (s64)file->first_byte, (s64)file->bytes,
			      file->modified_ns, file->type, (u32)file->entrance, i);
		free(key);
	}
	return err;
}

int packages_select_whole(sqlite3 *db, const struct title_entry *title, struct id_list *list)
{
	char *key;
	int rows;

	if (!title->track) {
		id_list_append(list, title->id);
		return 0;
	}
	key = package_key(title);
	rows = sql_each(db, id_list_take_row, list,
			"SELECT id " TITLES_BY_KEY " = ?1 AND ready AND track = 1"
			" UNION ALL SELECT id " RENDITIONS,
			"t", key);
	free(key);
	return MIN(rows, 0);
}

/* Those that are under the path by their own names are there already. */
int packages_select_holders(sqlite3 *db, const char *path, struct id_list *list)
{
	size_t before = list->count;
	char *key = name_folder_key(path);
	int rows = entries_select(db, path, list);

	if (!rows && *key)
		rows = sql_each(db, id_list_take_row, list,
				"SELECT id FROM (SELECT id, coalesce(key, name) AS key FROM titles"
				" WHERE id IN (SELECT title FROM files WHERE " UNDER_PATH
				")) WHERE NOT " UNDER_PATH " ORDER BY key",
				"t", key);
	if (rows >= 0 && list->count == before && name_count_parts(path))
		rows = entries_has_kept_folder(db, key) ?:
			       fail("there is no title '%s', nor such a folder; 'exedra ls' lists them",
				    path);
	free(key);
	return MIN(rows, 0);
}

int packages_refuse_part(const char *name, const struct title_entry *title, const char *advice)
{
	return fail_as(EPERM, "'%s' is a part of the package '%.*s'; %s", name,
		       (int)bundle_package_length(title->track, title->name), title->name, advice);
}

static int check_within(sqlite3 *db, const char *path, const struct title_entry *title)
{
	char *key = name_folder_key(path), *package = package_key(title);
	int outside = !strcmp(key, package) ?
			      0 :
			      sql_each(db, NULL, NULL,
				       "SELECT 1 FROM files WHERE title = ?2 AND NOT " UNDER_PATH
				       " LIMIT 1",
				       "ti", key, title->id);

	outside = outside ?: !name_is_within(package, key);
	free(package);
	free(key);
	return outside > 0 ?
		       packages_refuse_part(path, title, "name that, or a folder with all of it") :
		       outside;
}

/* A package's name leads to its index alone. */
int packages_select_wholes(sqlite3 *db, const char *path, struct id_list *list)
{
	size_t first = list->count;
	struct title_entry title;
	int err = packages_select_holders(db, path, list);

	if (!err && entries_find(db, path, &title) > 0 && title.track == TRACK_INDEX) {
		list->count = first;
		return packages_select_whole(db, &title, list);
	}
	for (size_t i = first; i < list->count && !err; i++)
		err = entries_get(db, list->ids[i], &title) <= 0 ? -1 :
		      title.track				 ? check_within(db, path, &title) :
								   0;
	return err;
}

/* Whether any name lies between those of the bundle's files. Mostly none does, and all are free. */
static int has_neighbours(sqlite3 *db, char *const *keys, u32 count)
{
	const char *least = *keys, *most = *keys;

	for (u32 i = 1; i < count; i++) {
		least = strcmp(keys[i], least) < 0 ? keys[i] : least;
		most = strcmp(keys[i], most) > 0 ? keys[i] : most;
	}
	for (u32 i = 0; i < count; i++)
		if (!strncmp(most, keys[i], strlen(keys[i])))
			most = keys[i];
	return sql_each(db, NULL, NULL,
			"SELECT 1 FROM files WHERE key >= ?1 AND key < ?2 || x'ff' UNION ALL"
			" SELECT 1 " TITLES_BY_KEY " >= ?1 AND coalesce(key, name) < ?2 || x'ff'"
			" LIMIT 1",
			"tt", least, most);
}

static bool is_in_same_folder(const char *one, const char *other)
{
	size_t length = basename(one) - one;

	return length == (size_t)(basename(other) - other) && !strncmp(one, other, length);
}

static int select_holder(sqlite3 *db, const char *key, struct id_list *list)
{
	s64 id = 0;
	int held = entries_holder(db, key, &id);

	if (held > 0 && (!list->count || list->ids[list->count - 1] != id))
		id_list_append(list, id);
	return held ? MIN(held, 0) : entries_check_tree(db, key);
}

int packages_select_rivals(sqlite3 *db, const char *name, const struct bundle *bundle,
			   struct id_list *list)
{
	char **keys = allocate(bundle->count, sizeof(*keys));
	int crowded, err;

	for (u32 i = 0; i < bundle->count; i++)
		keys[i] = file_key(bundle, name, i);
	crowded = has_neighbours(db, keys, bundle->count);
	err = crowded < 0 ? -1 : select_holder(db, name, list);
	for (u32 i = 0; i < bundle->count && !err; i++)
		if (crowded || !i || !is_in_same_folder(keys[i], keys[i - 1]))
			err = select_holder(db, keys[i], list);
	for (u32 i = 0; i < bundle->count; i++)
		free(keys[i]);
	free(keys);
	return err;
}
