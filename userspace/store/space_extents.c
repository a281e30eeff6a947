// SPDX-License-Identifier: GPL-2.0
/* The space of format 2: each block is in a hole, or in an extent of one title or of the journal. */
#include "base/error.h"
#include "store/holes.h"
#include "store/journal.h"
#include "store/space.h"

/* A descriptor is mostly checksums, so this part of a disk holds those of as much as the disk does. */
#define DESCRIPTOR_PARTS (BLOCK_BYTES / sizeof(u32))

struct usage_row {
	u64 title_blocks, journal_blocks, card_bytes;
};

static int take_usage(sqlite3_stmt *row, void *usage)
{
	*(struct usage_row *)usage = (struct usage_row){ sqlite3_column_int64(row, 0),
							 sqlite3_column_int64(row, 1),
							 sqlite3_column_int64(row, 2) };
	return 0;
}

/* A disk that is yet to be added has no row. */
static int load_usage(const struct store *store, u32 disk, struct usage_row *usage)
{
	int rows = sql_each(store->db, take_usage, usage,
			    "SELECT sum(title_blocks), sum(journal_blocks),"
			    " (SELECT sum(card_bytes) FROM totals) FROM disks WHERE disk = ?",
			    "u", disk);

	return MIN(rows, 0);
}

int space_least_blocks(const struct store *store, u32 disk, u64 *blocks)
{
	struct usage_row usage = {};
	int err = load_usage(store, disk, &usage);

	*blocks = usage.title_blocks + journal_most_blocks(usage.card_bytes);
	return err;
}

static u64 less(u64 amount, u64 taken)
{
	return amount - MIN(amount, taken);
}

/* Room is kept for the journal, so that a full array can still record a removal. */
static int measure(const struct store *store, u32 disk, struct disk_space *space)
{
	const struct label *label = &store->members[disk].label;
	u64 all = label_end_block(label) - label_first_block(label), spare = all / DESCRIPTOR_PARTS;
	struct usage_row usage = {};

	if (load_usage(store, disk, &usage))
		return -1;
	space->size = less(all, spare + journal_most_blocks(0));
	space->free_for_descriptors =
		less(less(all, usage.title_blocks),
		     MAX(usage.journal_blocks, journal_most_blocks(usage.card_bytes)));
	space->free = MIN(less(space->free_for_descriptors, spare), space->size);
	space->has_titles = usage.title_blocks;
	return 0;
}

int space_own(sqlite3 *db, s64 id, enum space_use use, u32 disk, u64 position,
	      const struct span *span)
{
	return sql_run(db, "INSERT INTO extents VALUES (?, ?, ?, ?, ?, ?)", "iuuiiu", id, (u32)use,
		       disk, (s64)position, (s64)span->start, span->blocks);
}

static int own_share(const struct store *store, s64 id, enum space_use use, u32 disk,
		     const struct share *share)
{
	for (u32 i = 0; i < share->nr_spans; i++)
		if (space_own(store->db, id, use, disk, i, &share->spans[i]))
			return -1;
	return 0;
}

static int take(const struct store *store, s64 id, enum space_use use, u32 disk,
		struct share *share)
{
	return holes_fill(store->db, &store->members[disk].label, share) ?:
		       own_share(store, id, use, disk, share);
}

static int claim(const struct store *store, s64 id, enum space_use use, u32 disk,
		 const struct share *share)
{
	for (u32 i = 0; i < share->nr_spans; i++)
		if (holes_claim(store->db, &store->members[disk].label, share->spans[i].start,
				share->spans[i].blocks))
			return -1;
	return own_share(store, id, use, disk, share);
}

static int append_extent(sqlite3_stmt *row, void *shares)
{
	struct share *share = (struct share *)shares + sqlite3_column_int(row, 0);
	u32 blocks = sqlite3_column_int(row, 2);

	if (!blocks || (u64)share->blocks + blocks > INT32_MAX)
		return fail(
			"the catalogue has an extent of no size, or too large; " HOW_TO_RECOVER);
	share->blocks += blocks;
	share_append(share, sqlite3_column_int64(row, 1), blocks);
	return 0;
}

static int list(const struct store *store, s64 id, enum space_use use, struct share *shares)
{
	int rows = sql_each(store->db, append_extent, shares,
			    "SELECT disk, start, blocks FROM extents"
			    " WHERE title = ? AND use = ? AND disk >= 0 AND disk < ?"
			    " ORDER BY disk, position",
			    "iuu", id, (u32)use, store->nr_disks);

	return MIN(rows, 0);
}

static int give_extent(sqlite3_stmt *row, void *context)
{
	const struct store *store = context;
	u32 disk = sqlite3_column_int(row, 0);

	if (disk >= store->nr_disks)
		return fail("disk %u has been added meanwhile; run the command again", disk);
	return holes_give(store->db, &store->members[disk].label, sqlite3_column_int64(row, 1),
			  (u32)sqlite3_column_int(row, 2));
}

static int release(const struct store *store, s64 id)
{
	if (sql_each(store->db, give_extent, (void *)store,
		     "SELECT disk, start, blocks FROM extents WHERE title = ?", "i", id) < 0)
		return -1;
	return sql_run(store->db, "DELETE FROM extents WHERE title = ?", "i", id);
}

static int end_of_used(const struct store *store, u32 disk, u64 *end)
{
	return holes_end_of_used(store->db, &store->members[disk].label, end);
}

const struct space_ops space_of_extents = { measure, take, claim, list, release, end_of_used };

int space_hand_over(const struct store *store, s64 id, const struct share *shares)
{
	int err = sql_run(store->db, "DELETE FROM extents WHERE title = ? AND use = ?", "iu", id,
			  (u32)USE_DATA);

	for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
		err = own_share(store, id, USE_DATA, disk, &shares[disk]);
	return err;
}

int space_is_leaving(const struct store *store, s64 id)
{
	int found = 0;

	for (u32 disk = 0; disk < store->nr_disks && !found; disk++)
		if (store->roster.bays[disk].tenure == TENURE_LEAVING)
			found = sql_each(
				store->db, NULL, NULL,
				"SELECT 1 FROM extents WHERE title = ? AND disk = ? LIMIT 1", "iu",
				id, disk);
	return found;
}

static int take_blocks(sqlite3_stmt *row, void *blocks)
{
	((u64 *)blocks)[(u32)sqlite3_column_int(row, 0) % MAX_DISKS] = sqlite3_column_int64(row, 1);
	return 0;
}

int space_of_unmoved(const struct store *store, u64 *blocks)
{
	int rows = sql_each(store->db, take_blocks, blocks,
			    "SELECT disk, sum(blocks) FROM titles JOIN extents ON title = id"
			    " WHERE ready AND nr_disks < ? AND use = ? GROUP BY disk",
			    "uu", store->nr_disks, (u32)USE_DATA);

	return MIN(rows, 0);
}

int space_of_removed(const struct store *store, u64 *blocks)
{
	int rows = sql_each(
		store->db, take_blocks, blocks,
		"SELECT disk, sum(blocks) FROM titles INDEXED BY titles_hidden"
		" CROSS JOIN extents ON title = id WHERE NOT ready AND bytes GROUP BY disk",
		"");

	return MIN(rows, 0);
}

int space_preview(const struct store *store, struct share *shares, u32 nr_disks)
{
	struct room room;
	int fits;

	if (sql_begin_lazy(store->db))
		return -1;
	fits = space_room(store, &room) ?: 1;
	for (u32 disk = 0; disk < nr_disks && fits > 0; disk++)
		fits = shares[disk].blocks > room.free[disk]				 ? 0 :
		       holes_fill(store->db, &store->members[disk].label, &shares[disk]) ?:
											   1;
	/* Any error has it rolled back. */
	sql_end(store->db, -1);
	return fits;
}

int space_select_outermost(const struct store *store, u32 disk, u64 least_blocks,
			   struct id_list *ids)
{
	int rows = sql_each(store->db, id_list_take_row, ids,
			    "SELECT id FROM titles CROSS JOIN extents ON title = id"
			    " WHERE ready AND bytes >= ? AND use = ? AND disk = ? GROUP BY id"
			    " ORDER BY total(1.0 * start * blocks) / total(blocks)",
			    "iuu", (s64)(least_blocks * BLOCK_BYTES), (u32)USE_DATA, disk);

	return MIN(rows, 0);
}
