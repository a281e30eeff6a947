// SPDX-License-Identifier: GPL-2.0
/* The space of format 1: each stride has one owner, however little of it that fills. */
#include "base/error.h"
#include "model/strides.h"
#include "store/space.h"

static u32 stride_blocks(const struct store *store)
{
	return store->array.geometry.stride_blocks;
}

static int measure(const struct store *store, u32 disk, struct disk_space *space)
{
	const struct label *label = &store->members[disk].label;
	u64 size = label_end_block(label) - label_first_block(label), left;
	s64 used = 0;

	if (sql_number(store->db, &used, "SELECT used FROM disks WHERE disk = ?", "u", disk) < 0)
		return -1;
	left = size - MIN(size, (u64)used * stride_blocks(store));
	*space = (struct disk_space){ size, left, left, used };
	return 0;
}

static int claim(const struct store *store, s64 id, enum space_use use, u32 disk,
		 const struct share *share)
{
	for (u32 i = 0; i < share->nr_spans; i++)
		if (sql_run(store->db, "INSERT INTO strides VALUES (?, ?, ?, ?)", "uuiu", disk,
			    (u32)(share->spans[i].start / stride_blocks(store)), id, (u32)use))
			return -1;
	return 0;
}

static int mark_stride(sqlite3_stmt *row, void *map)
{
	stride_map_take(map, sqlite3_column_int(row, 0));
	return 0;
}

static int take(const struct store *store, s64 id, enum space_use use, u32 disk,
		struct share *share)
{
	const struct label *label = &store->members[disk].label;
	struct stride_map map;
	int rows;

	stride_map_init(&map, label->first_stride, label->end_stride);
	rows = sql_each(store->db, mark_stride, &map, "SELECT stride FROM strides WHERE disk = ?",
			"u", disk);
	stride_map_allocate(&map, share, stride_blocks(store), id + disk);
	stride_map_free(&map);
	if (rows >= 0 && share_lacks(share))
		return fail_as(ENOSPC, "the array is full: disk %u has no room; remove a title",
			       disk);
	return rows < 0 ? -1 : claim(store, id, use, disk, share);
}

struct listing {
	const struct store *store;
	struct share *shares;
};

static int append_stride(sqlite3_stmt *row, void *context)
{
	const struct listing *listing = context;
	struct share *share = &listing->shares[sqlite3_column_int(row, 0)];

	share->blocks += stride_blocks(listing->store);
	share_append_stride(share, sqlite3_column_int(row, 1), stride_blocks(listing->store));
	return 0;
}

/* A descriptor fills its strides in ascending order. */
static int list(const struct store *store, s64 id, enum space_use use, struct share *shares)
{
	int rows = sql_each(store->db, append_stride, &(struct listing){ store, shares },
			    "SELECT disk, stride FROM strides INDEXED BY strides_of_title"
			    " WHERE title = ? AND use = ? AND disk >= 0 AND disk < ? ORDER BY 1, 2",
			    "iuu", id, (u32)use, store->nr_disks);

	return MIN(rows, 0);
}

static int release(const struct store *store, s64 id)
{
	return sql_run(store->db, "DELETE FROM strides WHERE title = ?", "i", id);
}

static int end_of_used(const struct store *store, u32 disk, u64 *end)
{
	s64 strides = 0;
	int rows = sql_number(store->db, &strides,
			      "SELECT max(stride) + 1 FROM strides WHERE disk = ?", "u", disk);

	*end = (u64)strides * stride_blocks(store);
	return MIN(rows, 0);
}

const struct space_ops space_of_strides = { measure, take, claim, list, release, end_of_used };
