/* SPDX-License-Identifier: GPL-2.0 */
/*
 * SQLite statements with their parameters and errors handled in one place.
 * @types has a letter for each parameter: 'u' for a u32, 'i' for an s64, 'd' for a double, 't'
 * for text, and 'b' for a struct record_writer pointer.
 */
#ifndef STORE_SQL_H
#define STORE_SQL_H

#include <sqlite3.h>

#include "base/base.h"

#define HOW_TO_RECOVER "'exedra recover --force' rebuilds it from the disks"

/* Returns 0 to go on, or -1 with a message. */
typedef int sql_row_fn(sqlite3_stmt *row, void *context);

sqlite3 *sql_open(const char *path, bool create);
/* @db may be NULL. */
void sql_close(sqlite3 *db);
int sql_script(sqlite3 *db, const char *script);
int sql_run(sqlite3 *db, const char *sql, const char *types, ...);
/* Returns how many rows there were. */
int sql_each(sqlite3 *db, sql_row_fn *each, void *context, const char *sql, const char *types, ...);
/* Likewise, and stores the first column. */
int sql_number(sqlite3 *db, s64 *number, const char *sql, const char *types, ...);

/* Appends the first column to a struct record_writer. */
sql_row_fn sql_take_record;
/* The text of a column, which is empty for a NULL. */
const char *sql_text(sqlite3_stmt *row, int column);

int sql_begin(sqlite3 *db);
/* The same, but a power cut may undo it until a later transaction has been committed. */
int sql_begin_lazy(sqlite3 *db);
/* Commits if @err is zero, and otherwise rolls back and returns it. */
int sql_end(sqlite3 *db, int err);

#endif
