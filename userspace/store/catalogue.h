/* SPDX-License-Identifier: GPL-2.0 */
/* The working index of an array: its disks, its titles, and who owns each stride. */
#ifndef STORE_CATALOGUE_H
#define STORE_CATALOGUE_H

#include "model/strides.h"
#include "store/label.h"
#include "store/names.h"
#include "store/sql.h"

#define CATALOGUE_FILE "catalogue.db"
#define NO_SLOT UINT32_MAX

enum stride_use { STRIDE_DATA, STRIDE_DESCRIPTOR };

struct title_entry {
	s64 id; /* never reused */
	char name[MAX_NAME_BYTES + 1];
	u32 slot; /* in the directory on the disks */
	s64 added; /* seconds since 1970 */
	struct striping_text striping;
	u64 bytes;
	u32 rounds;
	u32 nr_disks; /* that the array had when it was laid out */
	u32 first_disk; /* of its partition */
	double popularity;
	char type[MAX_TYPE_BYTES + 1]; /* as HTTP names it */
	u64 digest; /* of its blocks' checksums */
	bool damaged; /* some block had no good copy when it was last read */
};

/* Where a command found a disk. */
struct disk_offer {
	u64 generation;
	char path[DEVICE_PATH_BYTES];
};

/* Of the titles in view. */
struct catalogue_totals {
	u32 titles, damaged;
	u64 mean_round_bytes; /* zero if there are none */
};

sqlite3 *catalogue_create(const char *path);
sqlite3 *catalogue_open(const char *path);

int catalogue_put_disk(sqlite3 *db, const struct label *label);
int catalogue_get_disk(sqlite3 *db, u32 index, struct label *label);
int catalogue_used_strides(sqlite3 *db, u32 disk, u32 *used);
/* The stride after the last that is used. */
int catalogue_end_of_used(sqlite3 *db, u32 disk, u32 *end);
int catalogue_put_roster(sqlite3 *db, const struct roster *roster);
int catalogue_get_roster(sqlite3 *db, struct roster *roster);
/* Where a command found a disk as it made the roster of @generation. */
int catalogue_offer_disk(sqlite3 *db, u32 disk, const char *path, u64 generation);
/* The last such offer. It is zeroed if there has been none. */
int catalogue_get_offer(sqlite3 *db, u32 disk, struct disk_offer *offer);

/* Gives @entry an id and a slot. The title stays hidden until it is published. */
int catalogue_reserve(sqlite3 *db, struct title_entry *entry, u32 slots, bool takes_name);
int catalogue_publish(sqlite3 *db, const struct title_entry *entry,
		      const struct record_writer *descriptor);
int catalogue_mark_damaged(sqlite3 *db, s64 id, bool damaged);
int catalogue_mark_spread(sqlite3 *db, s64 id, u32 nr_disks);
int catalogue_hide(sqlite3 *db, s64 id);
int catalogue_free_slot(sqlite3 *db, s64 id);
int catalogue_delete(sqlite3 *db, s64 id);

/* Return 1 if there is such a title in view, and 0 with a message if not. */
int catalogue_find(sqlite3 *db, const char *name, struct title_entry *entry);
int catalogue_descriptor(sqlite3 *db, s64 id, bool even_hidden, struct descriptor *desc);
/* Likewise, for the first from @id on. */
int catalogue_next(sqlite3 *db, s64 id, struct title_entry *entry);
/* Likewise, and for a hidden title too if it was ever whole. */
int catalogue_next_stored(sqlite3 *db, s64 id, struct title_entry *entry);
/* Likewise, for one in view whose mean round is nearest to this size. */
int catalogue_nearest(sqlite3 *db, u64 round_bytes, struct title_entry *entry);
/* Returns how many titles are in view, or hidden. The caller frees @entries. */
int catalogue_list(sqlite3 *db, bool hidden, struct title_entry **entries);
/* Likewise, for the first so many in view whose names come after this one. */
int catalogue_page(sqlite3 *db, const char *after, u32 most, struct title_entry **entries);
/* Returns 1 if the title is hidden, and then fills any @entry. */
int catalogue_is_hidden(sqlite3 *db, s64 id, struct title_entry *entry);
int catalogue_skip_ids(sqlite3 *db, u32 count);
int catalogue_totals(sqlite3 *db, struct catalogue_totals *totals);
/* It differs from the last if another connection has changed the catalogue since. */
int catalogue_version(sqlite3 *db, s64 *version);
/* Adds each title's to the place of its first disk. */
int catalogue_popularity(sqlite3 *db, double popularity[MAX_DISKS]);

int catalogue_map_strides(sqlite3 *db, u32 disk, struct stride_map *map);
int catalogue_own_strides(sqlite3 *db, s64 id, u32 disk, enum stride_use use,
			  const struct share *share);
/* In ascending order. */
int catalogue_descriptor_strides(sqlite3 *db, s64 id, u32 disk, struct share *share);

#endif
