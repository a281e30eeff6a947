// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/holes.h"

#define SELECT_HOLE "SELECT start, start + blocks FROM holes "

struct hole {
	u64 start, end;
};

static int take_hole(sqlite3_stmt *row, void *hole)
{
	*(struct hole *)hole =
		(struct hole){ sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1) };
	return 0;
}

static int wrong(const struct label *label)
{
	return fail("the catalogue's free space of disk %u is wrong; " HOW_TO_RECOVER,
		    label->index);
}

/* Root writes where a hole says, and the catalogue may have been written by another user. */
static int find(sqlite3 *db, const struct label *label, const char *sql, u64 number,
		struct hole *hole)
{
	int rows;

	*hole = (struct hole){};
	rows = sql_each(db, take_hole, hole, sql, "ui", label->index, (s64)number);
	if (rows > 0 && (hole->start < label_first_block(label) || hole->start >= hole->end ||
			 hole->end > MAX_DISK_BLOCKS))
		return wrong(label);
	return rows;
}

static int find_from(sqlite3 *db, const struct label *label, u64 block, struct hole *hole)
{
	return find(db, label, SELECT_HOLE "WHERE disk = ? AND start >= ? ORDER BY start LIMIT 1",
		    block, hole);
}

static int find_up_to(sqlite3 *db, const struct label *label, u64 block, struct hole *hole)
{
	return find(db, label,
		    SELECT_HOLE "WHERE disk = ? AND start <= ? ORDER BY start DESC LIMIT 1", block,
		    hole);
}

static int put(sqlite3 *db, const struct label *label, struct hole hole)
{
	u32 stride = label->array.geometry.stride_blocks;

	if (hole.start == hole.end)
		return sql_run(db, "DELETE FROM holes WHERE disk = ? AND start = ?", "ui",
			       label->index, (s64)hole.start);
	return sql_run(db, "REPLACE INTO holes VALUES (?, ?, ?, ?)", "uiiu", label->index,
		       (s64)hole.start, (s64)(hole.end - hole.start),
		       (u32)(round_up(hole.start, stride) + stride <= hole.end));
}

int holes_give(sqlite3 *db, const struct label *label, u64 start, u64 blocks)
{
	struct hole hole = { start, start + blocks }, before, after;

	if (find_up_to(db, label, start, &before) < 0 || find_from(db, label, start, &after) < 0)
		return -1;
	if (before.end > start || (after.end && after.start < hole.end))
		return wrong(label);
	if (before.end == start)
		hole.start = before.start;
	if (after.start == hole.end) {
		if (put(db, label, (struct hole){ after.start, after.start }))
			return -1;
		hole.end = after.end;
	}
	return put(db, label, hole);
}

static int cut(sqlite3 *db, const struct label *label, struct hole hole, u64 start, u64 blocks)
{
	if (start + blocks > hole.end || start + blocks > label_end_block(label))
		return fail("the catalogue has blocks of disk %u twice, or beyond its end",
			    label->index);
	if (put(db, label, (struct hole){ hole.start, start }))
		return -1;
	return start + blocks < hole.end ?
		       put(db, label, (struct hole){ start + blocks, hole.end }) :
		       0;
}

int holes_claim(sqlite3 *db, const struct label *label, u64 start, u64 blocks)
{
	struct hole hole;

	return find_up_to(db, label, start, &hole) < 0 ? -1 : cut(db, label, hole, start, blocks);
}

/* What is left of a hole is then the best for the next, so small files lie side by side. */
int holes_take(sqlite3 *db, const struct label *label, u32 blocks, struct span *span)
{
	struct hole hole;
	int rows = find(db, label,
			SELECT_HOLE "WHERE disk = ? AND blocks >= ? ORDER BY blocks, start LIMIT 1",
			blocks, &hole);

	if (!rows)
		rows = find(db, label,
			    SELECT_HOLE
			    "WHERE disk = ? AND blocks < ? ORDER BY blocks DESC LIMIT 1",
			    blocks, &hole);
	if (rows <= 0)
		return rows  ?:
			       fail_as(ENOSPC,
				       "the array is full: disk %u has no room; remove a title",
				       label->index);
	*span = (struct span){ hole.start, MIN(blocks, hole.end - hole.start) };
	return cut(db, label, hole, span->start, span->blocks);
}

/* Takes the outermost free stride. Returns 0 if there is none. */
static int take_stride(sqlite3 *db, const struct label *label, struct span *span)
{
	u32 stride = label->array.geometry.stride_blocks;
	struct hole hole;
	int rows = find(db, label,
			SELECT_HOLE
			"INDEXED BY holes_with_stride"
			" WHERE disk = ? AND start >= ? AND has_stride ORDER BY start LIMIT 1",
			0, &hole);

	*span = (struct span){ round_up(hole.start, stride), stride };
	return rows > 0 && cut(db, label, hole, span->start, stride) ? -1 : rows;
}

int holes_fill(sqlite3 *db, const struct label *label, struct share *share)
{
	u32 stride = label->array.geometry.stride_blocks;
	int has_strides = 1;

	while (share_lacks(share)) {
		struct span span = {};

		if (has_strides)
			has_strides = share_lacks(share) < stride ? 0 :
								    take_stride(db, label, &span);
		if (has_strides < 0 ||
		    (!has_strides && holes_take(db, label, MIN(share_lacks(share), stride), &span)))
			return -1;
		share_append(share, span.start, span.blocks);
	}
	return 0;
}

int holes_end_of_used(sqlite3 *db, const struct label *label, u64 *end)
{
	struct hole last;

	if (find_up_to(db, label, label_end_block(label), &last) < 0)
		return -1;
	*end = last.end == label_end_block(label) ? last.start : label_end_block(label);
	return 0;
}
