// SPDX-License-Identifier: GPL-2.0
/*
 * Every disk has a copy of one journal, from which the catalogue can be made again. A change goes
 * through three steps:
 *
 *  1. One transaction makes it in the catalogue, and appends its pages to the catalogue's journal.
 *  2. The pages are copied to each disk. If that is cut short, the next command goes on with it.
 *  3. Only then is the change acknowledged, and may the space of what it removed be used again.
 *
 * A lazy change stops before the pages: it only marks what it has changed as unnoted, and the next
 * change that is not lazy notes that along with its own. A mount makes thousands of them for one flush.
 *
 * So each disk has the beginning of one and the same history, and the data that this names is intact.
 *
 * The journal stays within a few times the size of the cards. A commit that finds it too long takes
 * its oldest pages, notes again the titles that no later page speaks of, and moves the tail on.
 */
#include "base/error.h"
#include "store/journal.h"
#include "store/journal_disk.h"

/* Its oldest pages are cleaned while it is over so many times the cards, and so many pages more. */
#define CLEAN_RATIO 2
#define CLEAN_PAGES 16
/* Cleaning pages that are all still needed adds to that, and so does a change to every title. */
#define MOST_RATIO 3
#define LEAST_BLOCKS 128
/* A commit notes again at most twice what it has changed, and this much more. */
#define LEAST_CARRIED_BYTES (2 * PAGE_NOTE_BYTES)
#define TYPICAL_CARD_BYTES 256
/* An anchor keeps room for so many runs that only a removal may use. */
#define RUNS_FOR_REMOVALS 2000

u64 journal_most_blocks(u64 card_bytes)
{
	return LEAST_BLOCKS + div_round_up(MOST_RATIO * card_bytes, PAGE_NOTE_BYTES);
}

static int take_ends(sqlite3_stmt *row, void *context)
{
	u64 *ends = context;

	ends[0] = sqlite3_column_int64(row, 0);
	ends[1] = sqlite3_column_int64(row, 1);
	return 0;
}

int journal_ends(sqlite3 *db, u64 *tail, u64 *head)
{
	u64 ends[2] = { 1, 0 };

	if (sql_each(db, take_ends, ends, "SELECT tail, head FROM journal_ends", "") < 0)
		return -1;
	*tail = ends[0];
	*head = ends[1];
	return *tail <= *head && *head < INT64_MAX ?
		       0 :
		       fail("the catalogue's journal is invalid; " HOW_TO_RECOVER);
}

int journal_set_ends(sqlite3 *db, u64 tail, u64 head)
{
	return sql_run(db, "UPDATE journal_ends SET tail = ?, head = ?", "ii", (s64)tail, (s64)head) ?:
		       sql_run(db, "DELETE FROM journal WHERE page < ? OR page >= ?", "ii",
			       (s64)tail, (s64)head);
}

int journal_safe_end(const struct store *store, u64 *end)
{
	struct roster roster;
	u64 tail;

	if (catalogue_get_roster(store->db, &roster) || journal_ends(store->db, &tail, end))
		return -1;
	for (u32 disk = 0; disk < roster.nr_disks; disk++) {
		s64 written = 0;

		if (sql_number(store->db, &written, "SELECT written FROM disks WHERE disk = ?", "u",
			       disk) < 0)
			return -1;
		if (roster.bays[disk].state == BAY_OK)
			*end = MIN(*end, (u64)written);
	}
	return 0;
}

int journal_has_unnoted(sqlite3 *db)
{
	return sql_each(db, NULL, NULL,
			"SELECT 1 FROM titles WHERE " IS_UNNOTED
			" UNION ALL SELECT 1 FROM folders WHERE " IS_UNNOTED " LIMIT 1",
			"");
}

int journal_has_unnoted_removals(sqlite3 *db)
{
	return sql_each(db, NULL, NULL,
			"SELECT 1 FROM titles WHERE " IS_UNNOTED " AND NOT ready LIMIT 1", "");
}

int journal_begin(struct journal_writer *writer, const struct store *store)
{
	struct page_head *page = &writer->page;
	struct roster roster;
	struct totals totals;

	*writer = (struct journal_writer){ store, .only_removes = true };
	if (catalogue_get_roster(store->db, &roster) || entries_totals(store->db, &totals) ||
	    journal_ends(store->db, &page->tail, &page->number))
		return -1;
	uuid_copy(page->array, store->array.uuid);
	page->generation = roster.generation;
	page->first = page->number;
	writer->card_bytes = totals.card_bytes;
	return 0;
}

static int end_page(struct journal_writer *writer)
{
	struct record_writer record;
	int err;

	page_encode(&writer->page, &writer->notes, &record);
	err = sql_run(writer->store->db, "INSERT INTO journal VALUES (?, ?)", "ib",
		      (s64)writer->page.number++, &record);
	writer->notes.length = 0;
	free(record.data);
	return err;
}

int journal_mark(sqlite3 *db, s64 id, u64 page, size_t card_bytes)
{
	return sql_run(db, "UPDATE titles SET page = ?, card_bytes = ? WHERE id = ?", "iui",
		       (s64)page, (u32)card_bytes, id);
}

/* It frees @note. */
static int add_note(struct journal_writer *writer, struct record_writer *note)
{
	int err = writer->notes.length + note->length > PAGE_NOTE_BYTES ? end_page(writer) : 0;

	record_put(&writer->notes, note->data, note->length);
	writer->changed_bytes += MAX(note->length, TYPICAL_CARD_BYTES);
	free(note->data);
	return err;
}

/* Likewise, for the note of a title. */
static int append(struct journal_writer *writer, s64 id, struct record_writer *note)
{
	if (writer->lazy)
		free(note->data);
	else if (add_note(writer, note))
		return -1;
	return journal_mark(writer->store->db, id, writer->lazy ? UNNOTED : writer->page.number,
			    note->length);
}

static int put_folder(struct journal_writer *writer, const struct folder *folder)
{
	struct record_writer note = {};

	note_encode_folder(folder, &note);
	return add_note(writer, &note) ?:
					 folders_mark(writer->store->db, folder, writer->page.number);
}

static int put_entry(struct journal_writer *writer, const struct title_entry *entry)
{
	const struct store *store = writer->store;
	struct record_writer descriptor = {}, note = {};
	struct card card = {};
	int err = -1;

	if (!entry->bytes ||
	    entries_descriptor_record(store->db, entry->id, false, &descriptor) > 0)
		err = card_locate(store, entry, &descriptor, &card);
	if (!err) {
		note_encode_card(&card, &note);
		err = append(writer, entry->id, &note);
	}
	card_free(&card);
	free(descriptor.data);
	return err;
}

int journal_put(struct journal_writer *writer, s64 id)
{
	struct title_entry entry;

	if (store_has_slots(writer->store))
		return 0;
	writer->only_removes = false;
	return entries_get(writer->store->db, id, &entry) > 0 ? put_entry(writer, &entry) : -1;
}

int journal_drop(struct journal_writer *writer, s64 id)
{
	struct record_writer note = {};

	if (store_has_slots(writer->store))
		return 0;
	note_encode_drop(id, &note);
	return append(writer, id, &note);
}

/* A card would leave out a copy of its descriptor on a disk that @store has not heard of. */
static int check_knows_disks(const struct store *store)
{
	struct roster roster;

	if (catalogue_get_roster(store->db, &roster))
		return -1;
	return roster.nr_disks == store->nr_disks ?
		       0 :
		       fail("the array has grown meanwhile; run the command again");
}

/* They have been accepted, so they do not keep a removal from the runs that it may use. */
static int note_the_unnoted(struct journal_writer *writer)
{
	bool only_removes = writer->only_removes;
	sqlite3 *db = writer->store->db;
	struct folder_list folders = {};
	struct id_list titles = {};
	int err = sql_each(db, id_list_take_row, &titles, "SELECT id FROM titles WHERE " IS_UNNOTED,
			   "");

	err = err < 0 ? -1 : folders_select_unnoted(db, &folders);
	if (!err && titles.count)
		err = check_knows_disks(writer->store);
	for (size_t i = 0; i < titles.count && !err; i++) {
		int hidden = entries_is_hidden(db, titles.ids[i], NULL);

		err = hidden < 0 ? -1 :
				   (hidden ? journal_drop : journal_put)(writer, titles.ids[i]);
	}
	for (size_t i = 0; i < folders.count && !err; i++)
		err = put_folder(writer, &folders.folders[i]);
	free(folders.folders);
	free(titles.ids);
	writer->only_removes = only_removes;
	return err;
}

static int carry_folder(struct journal_writer *writer, const struct note *note, u64 *carried_bytes)
{
	struct folder folder;
	int rows = sql_each(writer->store->db, NULL, NULL,
			    "SELECT 1 FROM folders WHERE inode = ? AND page = ?", "ii",
			    note->card.entry.id, (s64)writer->page.tail);

	if (rows <= 0)
		return rows;
	note_to_folder(note, &folder);
	*carried_bytes += note->bytes;
	return put_folder(writer, &folder);
}

/* The card is copied as it is, since a descriptor that lies elsewhere need not be read for that. */
static int carry_note(struct journal_writer *writer, const struct card *card, u64 *carried_bytes)
{
	struct record_writer note = {};
	int rows = sql_each(writer->store->db, NULL, NULL,
			    "SELECT 1 FROM titles WHERE id = ? AND ready AND page = ?", "ii",
			    card->entry.id, (s64)writer->page.tail);

	if (rows <= 0)
		return rows;
	note_encode_card(card, &note);
	*carried_bytes += note.length;
	return append(writer, card->entry.id, &note);
}

/* One page may speak of a title twice, so the last of its notes goes first. */
static int carry_notes(struct journal_writer *writer, const struct record_writer *page,
		       u64 *carried_bytes)
{
	struct page_head head;
	struct note *notes;
	int count = page_decode(&head, &notes, page->data, page->length), err = MIN(count, 0);

	for (int i = count - 1; i >= 0 && !err; i--)
		if (!notes[i].dropped)
			err = notes[i].of_folder ?
				      carry_folder(writer, &notes[i], carried_bytes) :
				      carry_note(writer, &notes[i].card, carried_bytes);
	notes_free(notes, count);
	return err;
}

/* A drop in the oldest page has nothing older to cancel, so it is forgotten. */
static int clean(struct journal_writer *writer)
{
	u64 most_bytes = 2 * writer->changed_bytes + LEAST_CARRIED_BYTES, carried_bytes = 0, end;
	struct page_head *page = &writer->page;
	sqlite3 *db = writer->store->db;
	struct totals totals;
	int err = journal_safe_end(writer->store, &end) ?: entries_totals(db, &totals);

	while (!err && page->tail < end && carried_bytes < most_bytes &&
	       page->number - page->tail >
		       CLEAN_RATIO * totals.card_bytes / PAGE_NOTE_BYTES + CLEAN_PAGES) {
		struct record_writer oldest = {};

		err = sql_each(db, sql_take_record, &oldest,
			       "SELECT record FROM journal WHERE page = ?", "i", (s64)page->tail);
		if (err > 0)
			err = carry_notes(writer, &oldest, &carried_bytes);
		page->tail++;
		free(oldest.data);
	}
	return err;
}

/* More cards must leave each disk the room to clean them, or nothing could be removed again. */
static int check_growth(const struct journal_writer *writer)
{
	const struct store *store = writer->store;
	struct totals totals;
	int err = entries_totals(store->db, &totals);

	for (u32 disk = 0; disk < store->nr_disks && !err; disk++) {
		const struct label *label = &store->members[disk].label;
		u64 least;

		err = space_least_blocks(store, disk, &least);
		if (!err && !store_is_gone(store, disk) && totals.card_bytes > writer->card_bytes &&
		    least > label_end_block(label) - label_first_block(label))
			err = fail_as(
				ENOSPC,
				"the array is full: disk %u has no room to record more names; remove a title",
				disk);
	}
	return err;
}

static int check_room_for_later(const struct journal_writer *writer)
{
	const struct store *store = writer->store;
	int err = check_growth(writer);

	for (u32 disk = 0; disk < store->nr_disks && !err && !writer->only_removes; disk++)
		if (store->roster.bays[disk].state == BAY_OK)
			err = journal_check_runs(store->db, disk,
						 MAX_ANCHOR_RUNS - RUNS_FOR_REMOVALS);
	return err;
}

static int commit(struct journal_writer *writer)
{
	u32 most_runs = MAX_ANCHOR_RUNS - (writer->only_removes ? 0 : RUNS_FOR_REMOVALS);
	const struct store *store = writer->store;

	if (check_growth(writer) || clean(writer))
		return -1;
	writer->page.last = true;
	if (end_page(writer) || journal_set_ends(store->db, writer->page.tail, writer->page.number))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (store->roster.bays[disk].state == BAY_OK &&
		    journal_find_room(store, disk, most_runs))
			return -1;
	return 0;
}

int journal_end(struct journal_writer *writer, int err)
{
	if (!err && !store_has_slots(writer->store))
		err = writer->lazy ? check_room_for_later(writer) : note_the_unnoted(writer);
	if (!err && writer->notes.length)
		err = commit(writer);
	free(writer->notes.data);
	return err;
}
