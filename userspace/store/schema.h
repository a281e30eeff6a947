/* SPDX-License-Identifier: GPL-2.0 */
/* The catalogue's tables. Its version is the format of its array. */
#ifndef STORE_SCHEMA_H
#define STORE_SCHEMA_H

#include "store/sql.h"

#define CATALOGUE_FILE "catalogue.db"

/* It has the latest version. */
sqlite3 *schema_create(const char *path);
sqlite3 *schema_open(const char *path);
int schema_set_version(sqlite3 *db, u32 version);

#endif
