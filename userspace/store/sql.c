// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>

#include "base/error.h"
#include "base/record.h"
#include "store/sql.h"

/* Writers hold the lock while they choose strides, never while they copy data. */
#define BUSY_TIMEOUT_MS 60000

static int report(sqlite3 *db)
{
	bool damaged = sqlite3_errcode(db) == SQLITE_CORRUPT ||
		       sqlite3_errcode(db) == SQLITE_NOTADB;

	return fail("the catalogue %s: %s%s", sqlite3_db_filename(db, "main") ?: "",
		    sqlite3_errmsg(db), damaged ? "; " HOW_TO_RECOVER : "");
}

/* The operator may have made the directory a link. SQLite would refuse that too. */
static char *in_real_directory(const char *path)
{
	const char *name = strrchr(path, '/');
	char *directory =
		format_string("%.*s", name ? (int)(name + 1 - path) : 1, name ? path : ".");
	char *real = realpath(directory, NULL);
	char *result = format_string("%s/%s", real ?: directory, name ? name + 1 : path);

	free(real);
	free(directory);
	return result;
}

/* Root opens it, and another user may have written it or put a link in its place. */
sqlite3 *sql_open(const char *path, bool create)
{
	int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOFOLLOW |
		    (create ? SQLITE_OPEN_CREATE : 0);
	char *real = in_real_directory(path);
	sqlite3 *db;
	int err = sqlite3_open_v2(real, &db, flags, NULL);

	free(real);
	if (err && sqlite3_extended_errcode(db) == SQLITE_CANTOPEN_SYMLINK) {
		error_set("the catalogue %s is a link; put the file itself there", path);
	} else if (err) {
		error_set("cannot open the catalogue %s: %s", path, sqlite3_errmsg(db));
	} else {
		sqlite3_busy_timeout(db, BUSY_TIMEOUT_MS);
		sqlite3_db_config(db, SQLITE_DBCONFIG_DEFENSIVE, true, NULL);
		sqlite3_db_config(db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, false, NULL);
		sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_VIEW, false, NULL);
		if (!sql_script(
			    db,
			    "PRAGMA cell_size_check = ON; PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL"))
			return db;
	}
	sqlite3_close(db);
	return NULL;
}

void sql_close(sqlite3 *db)
{
	while (db && sqlite3_next_stmt(db, NULL))
		sqlite3_finalize(sqlite3_next_stmt(db, NULL));
	sqlite3_close(db);
}

int sql_script(sqlite3 *db, const char *script)
{
	return sqlite3_exec(db, script, NULL, NULL, NULL) ? report(db) : 0;
}

static int bind(sqlite3_stmt *statement, int index, char type, va_list *args)
{
	const struct record_writer *record;

	switch (type) {
	case 'u':
		return sqlite3_bind_int64(statement, index, (s64)va_arg(*args, u32));
	case 'i':
		return sqlite3_bind_int64(statement, index, va_arg(*args, s64));
	case 'd':
		return sqlite3_bind_double(statement, index, va_arg(*args, double));
	case 't':
		return sqlite3_bind_text(statement, index, va_arg(*args, const char *), -1,
					 SQLITE_STATIC);
	default:
		record = va_arg(*args, const struct record_writer *);
		return sqlite3_bind_blob64(statement, index, record->data, record->length,
					   SQLITE_STATIC);
	}
}

/* Compiling a statement takes longer than running it, so each is kept until sql_close(). */
static int prepare(sqlite3 *db, const char *sql, sqlite3_stmt **statement)
{
	*statement = NULL;
	while ((*statement = sqlite3_next_stmt(db, *statement)))
		if (!strcmp(sqlite3_sql(*statement), sql) && !sqlite3_stmt_busy(*statement))
			return SQLITE_OK;
	return sqlite3_prepare_v3(db, sql, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL);
}

static int query(sqlite3 *db, sql_row_fn *each, void *context, const char *sql, const char *types,
		 va_list *args)
{
	sqlite3_stmt *statement;
	int result = prepare(db, sql, &statement);
	int rows = 0;

	for (int i = 0; types[i] && !result; i++)
		result = bind(statement, i + 1, types[i], args);
	while (rows >= 0 && (!result || result == SQLITE_ROW)) {
		result = sqlite3_step(statement);
		if (result == SQLITE_ROW)
			rows = each && each(statement, context) ? -1 : rows + 1;
	}
	if (rows >= 0 && result != SQLITE_DONE)
		rows = report(db);
	sqlite3_reset(statement);
	return rows;
}

int sql_run(sqlite3 *db, const char *sql, const char *types, ...)
{
	va_list args;
	int rows;

	va_start(args, types);
	rows = query(db, NULL, NULL, sql, types, &args);
	va_end(args);
	return MIN(rows, 0);
}

int sql_each(sqlite3 *db, sql_row_fn *each, void *context, const char *sql, const char *types, ...)
{
	va_list args;
	int rows;

	va_start(args, types);
	rows = query(db, each, context, sql, types, &args);
	va_end(args);
	return rows;
}

static int take_number(sqlite3_stmt *row, void *number)
{
	*(s64 *)number = sqlite3_column_int64(row, 0);
	return 0;
}

int sql_number(sqlite3 *db, s64 *number, const char *sql, const char *types, ...)
{
	va_list args;
	int rows;

	va_start(args, types);
	rows = query(db, take_number, number, sql, types, &args);
	va_end(args);
	return rows;
}

int sql_take_record(sqlite3_stmt *row, void *record)
{
	const void *data = sqlite3_column_blob(row, 0);

	if (data)
		record_put(record, data, sqlite3_column_bytes(row, 0));
	return 0;
}

const char *sql_text(sqlite3_stmt *row, int column)
{
	return (const char *)sqlite3_column_text(row, column) ?: "";
}

int sql_begin(sqlite3 *db)
{
	return sql_script(db, "BEGIN IMMEDIATE");
}

int sql_begin_lazy(sqlite3 *db)
{
	int err = sql_script(db, "PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE");

	return err ? sql_end(db, err) : 0;
}

int sql_end(sqlite3 *db, int err)
{
	err = err ?: sql_script(db, "COMMIT");
	if (err)
		sqlite3_exec(db, "ROLLBACK", NULL, NULL, NULL);
	return sql_script(db, "PRAGMA synchronous = FULL") ?: err;
}
