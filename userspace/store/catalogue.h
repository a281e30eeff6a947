/* SPDX-License-Identifier: GPL-2.0 */
/* What the catalogue has of an array's disks. */
#ifndef STORE_CATALOGUE_H
#define STORE_CATALOGUE_H

#include "store/label.h"
#include "store/sql.h"

/* Where a command found a disk. */
struct disk_offer {
	u64 generation;
	char path[DEVICE_PATH_BYTES];
};

int catalogue_put_disk(sqlite3 *db, const struct label *label);
int catalogue_get_disk(sqlite3 *db, u32 index, struct label *label);
int catalogue_put_roster(sqlite3 *db, const struct roster *roster);
int catalogue_get_roster(sqlite3 *db, struct roster *roster);
/* Where a command found a disk as it made the roster of @generation. */
int catalogue_offer_disk(sqlite3 *db, u32 disk, const char *path, u64 generation);
/* The last such offer. It is zeroed if there has been none. */
int catalogue_get_offer(sqlite3 *db, u32 disk, struct disk_offer *offer);
/* It differs from the last if another connection has changed the catalogue since. */
int catalogue_version(sqlite3 *db, s64 *version);

#endif
