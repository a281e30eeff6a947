/* SPDX-License-Identifier: GPL-2.0 */
/* The catalogue's tables. One of version 1 is for an array of format 1, and any later one for format 2. */
#ifndef STORE_SCHEMA_H
#define STORE_SCHEMA_H

#include "store/sql.h"

#define CATALOGUE_FILE "catalogue.db"

/* It has the latest version. */
sqlite3 *schema_create(const char *path);
sqlite3 *schema_open(const char *path);
/* Gives it the latest version for an array of that @format. */
int schema_set_format(sqlite3 *db, u32 format);

#endif
