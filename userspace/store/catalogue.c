// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "store/catalogue.h"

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

static int take_offer(sqlite3_stmt *row, void *context)
{
	struct disk_offer *offer = context;

	offer->generation = sqlite3_column_int64(row, 0);
	snprintf(offer->path, sizeof(offer->path), "%s", sql_text(row, 1));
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

int catalogue_version(sqlite3 *db, s64 *version)
{
	int rows = sql_number(db, version, "PRAGMA data_version", "");

	return MIN(rows, 0);
}
