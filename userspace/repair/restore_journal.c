// SPDX-License-Identifier: GPL-2.0
/*
 * The disks' copies of the journal are merged page by page, so a page need be readable on one only.
 * The journal ends with the last commit that has all its pages. A disk may also have pages that an
 * earlier recovery gave up, as incomplete or out of reach. Whatever was written since has a higher
 * generation, so those lose to another page of their number, and to any page before them.
 */
#include "base/error.h"
#include "repair/restore.h"
#include "store/journal.h"
#include "store/journal_disk.h"

static const char scratch_tables[] =
	"CREATE TEMP TABLE found (disk, page, generation, PRIMARY KEY (disk, page)) WITHOUT ROWID;"
	"CREATE TEMP TABLE best (page INTEGER PRIMARY KEY, generation, first, tail, last);"
	"CREATE TEMP TABLE seen (id INTEGER PRIMARY KEY)";

struct reading {
	const struct store *store;
	struct recovery *recovery;
	struct anchor anchors[MAX_DISKS];
	u64 tail, head;
	s64 last_id;

	/* Of the page before, as they are gone through in order. */
	struct page_head before;
	bool is_unbroken; /* its commit has had every page so far */
};

static int take_page(const struct store *store, u32 disk, u64 number, u8 *data)
{
	struct page_head head;
	int bytes = page_decode_head(&head, data, BLOCK_BYTES), known;

	if (bytes < 0 || head.number != number || uuid_compare(head.array, store->array.uuid))
		return 0;
	if (sql_run(store->db, "INSERT INTO found VALUES (?, ?, ?)", "uii", disk, (s64)number,
		    (s64)head.generation))
		return -1;
	known = sql_each(store->db, NULL, NULL,
			 "SELECT 1 FROM best WHERE page = ? AND generation >= ?", "ii", (s64)number,
			 (s64)head.generation);
	if (known)
		return MIN(known, 0);
	return sql_run(store->db, "REPLACE INTO best VALUES (?, ?, ?, ?, ?)", "iiiiu", (s64)number,
		       (s64)head.generation, (s64)head.first, (s64)head.tail, (u32)head.last) ?:
		       sql_run(store->db, "REPLACE INTO journal VALUES (?, ?)", "ib", (s64)number,
			       &(struct record_writer){ data, bytes });
}

static int read_run(const struct store *store, u32 disk, const struct page_run *run)
{
	u8 *data = allocate_aligned(run->span.blocks * BLOCK_BYTES);
	int err = 0;

	journal_read_pages(store_target(store, disk), run->span.start, run->span.blocks, data);
	for (u32 i = 0; i < run->span.blocks && !err; i++)
		err = take_page(store, disk, run->page + i, data + i * BLOCK_BYTES);
	free(data);
	return err;
}

/* With no anchor at all, an empty catalogue would have every title written over. */
static int read_disks(struct reading *reading)
{
	const struct store *store = reading->store;
	bool anchored = false;

	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		struct anchor *anchor = &reading->anchors[disk];

		if (!store_target(store, disk) ||
		    !journal_read_anchor(store_target(store, disk), &store->members[disk].label,
					 anchor))
			continue;
		anchored = true;
		if (anchor->head > reading->head) {
			reading->tail = anchor->tail;
			reading->head = anchor->head;
		}
		for (u32 i = 0; i < anchor->nr_runs; i++)
			if (read_run(store, disk, &anchor->runs[i]))
				return -1;
	}
	return anchored ? 0 : fail("no disk has a journal that can be read: %s", error_message());
}

static int follow_page(sqlite3_stmt *row, void *context)
{
	const struct page_head page = { .number = sqlite3_column_int64(row, 0),
					.generation = sqlite3_column_int64(row, 1),
					.first = sqlite3_column_int64(row, 2),
					.tail = sqlite3_column_int64(row, 3),
					.last = sqlite3_column_int(row, 4) };
	struct reading *reading = context;
	const struct page_head *before = &reading->before;

	if (page.generation < before->generation)
		return 0;
	reading->is_unbroken = page.number == page.first ||
			       (reading->is_unbroken && page.number == before->number + 1 &&
				page.first == before->first &&
				page.generation == before->generation);
	reading->before = page;
	if (page.last && reading->is_unbroken && page.number >= reading->head) {
		reading->tail = page.tail;
		reading->head = page.number + 1;
	}
	return 0;
}

static int find_ends(struct reading *reading)
{
	sqlite3 *db = reading->store->db;
	s64 pages = 0;

	if (sql_each(db, follow_page, reading, "SELECT * FROM best ORDER BY page", "") < 0 ||
	    journal_set_ends(db, reading->tail, reading->head) ||
	    sql_number(db, &pages, "SELECT count(*) FROM journal", "") < 0)
		return -1;
	if ((u64)pages < reading->head - reading->tail)
		notice("warning: %" PRIu64
		       " pages of the journal can be read on no disk; titles may be missing, or have their old names",
		       reading->head - reading->tail - pages);
	return 0;
}

/* Only where a page is lost can its name be taken. */
static int replay_folder(sqlite3 *db, u64 page, const struct note *note)
{
	struct folder folder, other = {};

	note_to_folder(note, &folder);
	if (folders_find(db, folder.name, &other) < 0)
		return -1;
	if (other.inode && other.inode != folder.inode)
		return 0;
	return folders_put(db, &folder) ?: folders_mark(db, &folder, page);
}

/* Folders are numbered apart from titles, so they are seen by negative ids. */
static int replay_note(struct reading *reading, u64 page, struct note *note)
{
	sqlite3 *db = reading->store->db;
	s64 id = note->of_folder ? -note->card.entry.id : note->card.entry.id;

	reading->last_id = MAX(reading->last_id, id);
	if (sql_run(db, "INSERT OR IGNORE INTO seen VALUES (?)", "i", id))
		return -1;
	if (!sqlite3_changes(db) || note->dropped)
		return 0;
	if (note->of_folder)
		return replay_folder(db, page, note);
	if (!restore_title(reading->store, &note->card))
		return journal_mark(db, id, page, note->bytes);
	restore_report_loss(&note->card, reading->recovery);
	return 0;
}

/* Returns 1 and steps @page back to the one that it has replayed, or 0 if there is none before it. */
static int replay_page_before(struct reading *reading, s64 *page)
{
	sqlite3 *db = reading->store->db;
	struct record_writer record = {};
	struct note *notes = NULL;
	struct page_head head;
	int count = sql_number(db, page,
			       "SELECT page FROM journal WHERE page < ? ORDER BY page DESC LIMIT 1",
			       "i", *page);
	int err;

	if (count <= 0)
		return count;
	count = sql_each(db, sql_take_record, &record, "SELECT record FROM journal WHERE page = ?",
			 "i", *page);
	if (count > 0)
		count = page_decode(&head, &notes, record.data, record.length);
	err = MIN(count, 0);
	for (int i = count - 1; i >= 0 && !err; i--)
		err = replay_note(reading, *page, &notes[i]);
	notes_free(notes, count);
	free(record.data);
	return err ?: 1;
}

/* The next command writes a disk's copy from its first page that is missing or wrong. */
static int adopt_disk(const struct reading *reading, u32 disk)
{
	const struct store *store = reading->store;
	const struct anchor *anchor = &reading->anchors[disk];
	s64 written = 0;
	int err;

	/* One that begins after the tail lacks room for the pages before it, so it starts afresh. */
	if (!anchor->nr_runs || anchor->runs->page > reading->tail)
		return 0;
	if (sql_number(store->db, &written,
		       "SELECT coalesce(min(page), ?2) FROM best WHERE page >= ?1 AND page < ?2"
		       " AND NOT EXISTS (SELECT 1 FROM found WHERE disk = ?3"
		       " AND found.page = best.page AND found.generation = best.generation)",
		       "iiu", (s64)reading->tail, (s64)reading->head, disk) < 0 ||
	    sql_run(store->db, "SAVEPOINT disk", ""))
		return -1;
	/* So does one whose runs a title has, since they are from before an upgrade that was undone. */
	err = journal_adopt(store, disk, anchor, written);
	return sql_script(store->db, err ? "ROLLBACK TO disk; RELEASE disk" : "RELEASE disk");
}

static int restore(struct reading *reading)
{
	const struct store *store = reading->store;
	s64 page = INT64_MAX;
	int more;

	if (sql_script(store->db, scratch_tables) || read_disks(reading) || find_ends(reading))
		return -1;
	while ((more = replay_page_before(reading, &page)) > 0)
		;
	for (u32 disk = 0; disk < store->nr_disks && !more; disk++)
		more = adopt_disk(reading, disk);
	return more;
}

int restore_from_journal(const struct store *store, struct recovery *recovery, s64 *last_id)
{
	struct reading *reading = allocate(1, sizeof(*reading));
	int err;

	reading->store = store;
	reading->recovery = recovery;
	err = restore(reading);
	*last_id = reading->last_id;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		free(reading->anchors[disk].runs);
	free(reading);
	return err;
}
