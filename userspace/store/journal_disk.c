// SPDX-License-Identifier: GPL-2.0
#include "base/thread.h"
#include "base/error.h"
#include "store/holes.h"
#include "store/journal.h"
#include "store/journal_disk.h"
#include "store/locks.h"

/* A disk takes room ahead, so that few commits rewrite its anchor. It gives it back by whole runs. */
#define RUN_PAGES 32
/* A rebuild or a scrub looks at the catalogue again after so many. */
#define TURN_PAGES 256
#define NOT_ANCHORED (-1)

/* What the catalogue says of one disk's copy. */
struct replica {
	const struct store *store;
	u32 disk;
	struct anchor anchor; /* as it will be when the disk is up to date */
	u64 written; /* the disk has the pages from the tail up to this one */
	s64 anchored; /* the end of the runs that the anchor on the disk has */
	bool has_old_runs; /* that are wholly before the tail */
	u64 reached; /* what @written is to become, once write_behind() has succeeded */
	bool has_reached;
};

/* The threads of one push share a connection to the catalogue. */
static pthread_mutex_t pages_lock = PTHREAD_MUTEX_INITIALIZER;

static const struct label *label_of(const struct replica *replica)
{
	return &replica->store->members[replica->disk].label;
}

static u64 end_of_runs(const struct anchor *anchor)
{
	return anchor->nr_runs ? page_run_end(&anchor->runs[anchor->nr_runs - 1]) : anchor->tail;
}

static bool holds_run(const struct label *label, struct page_run *run)
{
	return run->span.blocks <= RUN_PAGES &&
	       label_holds(label, &(struct share){ &run->span, 1 });
}

static struct page_run run_of_row(sqlite3_stmt *row)
{
	return (struct page_run){ sqlite3_column_int64(row, 0),
				  { sqlite3_column_int64(row, 1), sqlite3_column_int(row, 2) } };
}

/* Root writes there, and the catalogue may have been written by another user. */
static int take_run(sqlite3_stmt *row, void *context)
{
	struct replica *replica = context;
	struct page_run run = run_of_row(row);

	if (!holds_run(label_of(replica), &run))
		return fail("the catalogue has wrong places for the journal; " HOW_TO_RECOVER);
	if (page_run_end(&run) <= replica->anchor.tail)
		replica->has_old_runs = true;
	else
		anchor_append(&replica->anchor, &run);
	return 0;
}

static int take_state(sqlite3_stmt *row, void *context)
{
	struct replica *replica = context;

	replica->written = MAX((u64)sqlite3_column_int64(row, 0), replica->anchor.tail);
	replica->anchored = sqlite3_column_int64(row, 1);
	return 0;
}

/* Inside a transaction. Free its anchor's runs even on failure. */
static int load(struct replica *replica, const struct store *store, u32 disk)
{
	*replica = (struct replica){ store, disk };
	uuid_copy(replica->anchor.disk, label_of(replica)->uuid);
	if (journal_ends(store->db, &replica->anchor.tail, &replica->anchor.head) ||
	    sql_each(store->db, take_state, replica,
		     "SELECT written, anchored FROM disks WHERE disk = ?", "u", disk) < 0 ||
	    sql_each(store->db, take_run, replica,
		     "SELECT position, start, blocks FROM extents"
		     " WHERE title = 0 AND use = ? AND disk = ? ORDER BY position",
		     "uu", (u32)USE_JOURNAL, disk) < 0)
		return -1;
	return 0;
}

static int refuse_run(u32 disk)
{
	return fail_as(
		ENOSPC,
		"the array is full: the free space of disk %u is in parts too small for the journal; remove a large title",
		disk);
}

int journal_check_runs(sqlite3 *db, u32 disk, u32 most_runs)
{
	s64 runs = 0;

	if (sql_number(db, &runs,
		       "SELECT count(*) FROM extents WHERE title = 0 AND use = ? AND disk = ?",
		       "uu", (u32)USE_JOURNAL, disk) < 0)
		return -1;
	return runs < most_runs ? 0 : refuse_run(disk);
}

static int add_runs(struct replica *replica, u32 most_runs)
{
	sqlite3 *db = replica->store->db;

	while (end_of_runs(&replica->anchor) < replica->anchor.head) {
		struct page_run run = { end_of_runs(&replica->anchor) };

		if (replica->anchor.nr_runs >= most_runs)
			return refuse_run(replica->disk);
		if (holes_take(db, label_of(replica), RUN_PAGES, &run.span) ||
		    space_own(db, 0, USE_JOURNAL, replica->disk, run.page, &run.span))
			return -1;
		anchor_append(&replica->anchor, &run);
	}
	return 0;
}

int journal_find_room(const struct store *store, u32 disk, u32 most_runs)
{
	struct replica replica;
	int err = load(&replica, store, disk) ?: add_runs(&replica, most_runs);

	free(replica.anchor.runs);
	return err;
}

static int set_state(sqlite3 *db, u32 disk, u64 written, s64 anchored)
{
	return sql_run(db, "UPDATE disks SET written = ?, anchored = ? WHERE disk = ?", "iiu",
		       (s64)written, anchored, disk);
}

int journal_forget_disk(sqlite3 *db, u32 disk)
{
	return set_state(db, disk, 0, NOT_ANCHORED);
}

int journal_adopt(const struct store *store, u32 disk, const struct anchor *anchor, u64 written)
{
	for (const struct page_run *run = anchor->runs; run < anchor->runs + anchor->nr_runs; run++)
		if (holes_claim(store->db, &store->members[disk].label, run->span.start,
				run->span.blocks) ||
		    space_own(store->db, 0, USE_JOURNAL, disk, run->page, &run->span))
			return -1;
	return set_state(store->db, disk, written, NOT_ANCHORED);
}

/* One copy at a time, so that a power cut tears one at most. */
int journal_write_anchor(const struct device *device, const struct anchor *anchor)
{
	struct record_writer record;
	size_t bytes;
	u8 *data;
	int err;

	anchor_encode(anchor, &record);
	bytes = round_up(record.length, BLOCK_BYTES);
	data = memcpy(allocate_aligned(bytes), record.data, record.length);
	err = bytes > ANCHOR_BYTES ? fail("the journal of %s is in too many parts", device->path) :
				     0;
	for (int i = 0; i < LABEL_COPIES && !err; i++)
		err = device_write(device, data, bytes, label_offset(i) + ANCHOR_OFFSET) ?:
			      device_sync(device);
	free(data);
	free(record.data);
	return err;
}

void journal_read_pages(const struct device *device, u64 block, u32 count, u8 *data)
{
	if (!device_read(device, data, count * BLOCK_BYTES, block * BLOCK_BYTES))
		return;
	for (u32 i = 0; i < count; i++, data += BLOCK_BYTES)
		if (device_read(device, data, BLOCK_BYTES, (block + i) * BLOCK_BYTES))
			memset(data, 0, BLOCK_BYTES);
}

static bool is_of_disk(struct anchor *anchor, const struct label *label)
{
	for (u32 i = 0; i < anchor->nr_runs; i++)
		if (!holds_run(label, &anchor->runs[i]))
			return false;
	return !uuid_compare(anchor->disk, label->uuid);
}

/* The first copy is written first, so it is the newer. */
u32 journal_read_anchor(const struct device *device, const struct label *label,
			struct anchor *anchor)
{
	u8 *data = allocate_aligned(ANCHOR_BYTES);
	u32 sound = 0;

	*anchor = (struct anchor){};
	for (int i = 0; i < LABEL_COPIES; i++) {
		struct anchor copy;

		journal_read_pages(device, (label_offset(i) + ANCHOR_OFFSET) / BLOCK_BYTES,
				   ANCHOR_BYTES / BLOCK_BYTES, data);
		if (anchor_decode(&copy, data, ANCHOR_BYTES))
			continue;
		if (!is_of_disk(&copy, label))
			error_set("the journal anchor is another disk's");
		else if (!sound++)
			*anchor = copy;
		if (anchor->runs != copy.runs)
			free(copy.runs);
	}
	free(data);
	return sound;
}

static int take_page(sqlite3_stmt *row, void *data)
{
	const void *record = sqlite3_column_blob(row, 1);

	if (record)
		memcpy((u8 *)data + sqlite3_column_int64(row, 0) * BLOCK_BYTES, record,
		       MIN((size_t)sqlite3_column_bytes(row, 1), BLOCK_BYTES));
	return 0;
}

/* A page that the catalogue no longer has is zeroes in @right. */
static bool is_wrong(const u8 *found, const u8 *right)
{
	return *right && memcmp(found, right, BLOCK_BYTES);
}

static int count_wrong_pages(const struct device *device, u64 block, u32 count, const u8 *right)
{
	u8 *found = allocate_aligned(count * BLOCK_BYTES);
	int wrong = 0;

	journal_read_pages(device, block, count, found);
	for (u64 at = 0; at < count * BLOCK_BYTES; at += BLOCK_BYTES)
		wrong += is_wrong(found + at, right + at);
	free(found);
	return wrong;
}

/* Returns how many it has rewritten. */
static int mend_pages(const struct device *device, u64 block, u32 count, const u8 *right)
{
	u8 *found = allocate_aligned(count * BLOCK_BYTES);
	int wrong = 0;

	journal_read_pages(device, block, count, found);
	for (u64 at = 0; at < count * BLOCK_BYTES && wrong >= 0; at += BLOCK_BYTES)
		if (is_wrong(found + at, right + at))
			wrong = device_write(device, right + at, BLOCK_BYTES, block * BLOCK_BYTES + at) ?:
					wrong + 1;
	free(found);
	return wrong;
}

static int write_pages(const struct device *device, u64 block, u32 count, const u8 *data)
{
	return device_write(device, data, count * BLOCK_BYTES, block * BLOCK_BYTES) ?: (int)count;
}

/* Gives the pages from @first up to @end to @put, a run at a time. Returns the sum of its results. */
static int copy_pages(const struct replica *replica, u64 first, u64 end,
		      int (*put)(const struct device *, u64 block, u32 count, const u8 *data))
{
	const struct device *device = &replica->store->members[replica->disk].device;
	int total = 0;

	for (u32 i = 0; i < replica->anchor.nr_runs && total >= 0; i++) {
		const struct page_run *run = &replica->anchor.runs[i];
		u64 from = MAX(first, run->page), to = MIN(end, page_run_end(run));
		int result;
		u8 *data;

		if (from >= to)
			continue;
		data = allocate_aligned((to - from) * BLOCK_BYTES);
		pthread_mutex_lock(&pages_lock);
		result = sql_each(
			replica->store->db, take_page, data,
			"SELECT page - ?1, record FROM journal WHERE page >= ?1 AND page < ?2",
			"ii", (s64)from, (s64)to);
		pthread_mutex_unlock(&pages_lock);
		if (result >= 0)
			result = put(device, run->span.start + from - run->page, to - from, data);
		total = result < 0 ? -1 : total + result;
		free(data);
	}
	return total > 0 && device_sync(device) ? -1 : total;
}

static int give_run(sqlite3_stmt *row, void *context)
{
	const struct replica *replica = context;
	struct page_run run = run_of_row(row);

	return holes_give(replica->store->db, label_of(replica), run.span.start, run.span.blocks);
}

#define OLD_RUNS "FROM extents WHERE title = 0 AND use = ? AND disk = ? AND position + blocks <= ?"

static int free_old_runs(struct replica *replica)
{
	sqlite3 *db = replica->store->db;
	s64 tail = (s64)replica->anchor.tail;

	if (sql_each(db, give_run, replica, "SELECT position, start, blocks " OLD_RUNS, "uui",
		     (u32)USE_JOURNAL, replica->disk, tail) < 0)
		return -1;
	return sql_run(db, "DELETE " OLD_RUNS, "uui", (u32)USE_JOURNAL, replica->disk, tail);
}

/* Returns 1 if the disk that is open here still has its bay, and is to have the journal. */
static int is_current(const struct store *store, u32 disk, bool even_rebuilding)
{
	struct roster roster;
	const struct bay *bay = &roster.bays[disk];

	if (catalogue_get_roster(store->db, &roster))
		return -1;
	return !store->members[disk].problem &&
	       !uuid_compare(bay->uuid, store->members[disk].label.uuid) &&
	       (bay->state == BAY_OK || (even_rebuilding && bay->state == BAY_REBUILDING));
}

/* Should a power cut undo this, the same is written again. */
static int record_progress(struct replica *replica)
{
	u64 written = replica->reached;
	sqlite3 *db = replica->store->db;
	int err;

	if (sql_begin_lazy(db))
		return -1;
	err = is_current(replica->store, replica->disk, true);
	if (err > 0 && written == replica->anchor.head)
		err = set_state(db, replica->disk, written, (s64)end_of_runs(&replica->anchor)) ?:
			      free_old_runs(replica);
	else if (err > 0)
		err = set_state(db, replica->disk, written, replica->anchored);
	return sql_end(db, err);
}

static bool is_anchored(const struct replica *replica)
{
	return replica->anchored == (s64)end_of_runs(&replica->anchor) && !replica->has_old_runs;
}

static bool is_behind(const struct replica *replica)
{
	return !is_anchored(replica) || replica->written < replica->anchor.head;
}

/* The anchor moves on only behind the pages. */
static int write_behind(struct replica *replica, u64 most_pages)
{
	const struct anchor *anchor = &replica->anchor;

	replica->reached = MIN(anchor->head, replica->written + most_pages);
	if (copy_pages(replica, replica->written, replica->reached, write_pages) < 0)
		return -1;
	if (replica->reached == anchor->head && !is_anchored(replica) &&
	    journal_write_anchor(&replica->store->members[replica->disk].device, anchor))
		return -1;
	replica->has_reached = true;
	return 0;
}

/* Returns 1 if there are more than @most_pages to write. */
static int catch_up(struct replica *replica, u64 most_pages)
{
	if (!is_behind(replica))
		return 0;
	if (write_behind(replica, most_pages) || record_progress(replica))
		return -1;
	return replica->reached < replica->anchor.head;
}

/* Returns 0 if the disk is not to be written. */
static int prepare(struct replica *replica, const struct store *store, u32 disk, bool rebuilding)
{
	int current;

	*replica = (struct replica){ store };
	if (store_has_slots(store))
		return 0;
	if (sql_begin(store->db))
		return -1;
	current = is_current(store, disk, rebuilding);
	if (current > 0 && (load(replica, store, disk) || add_runs(replica, MAX_ANCHOR_RUNS)))
		current = -1;
	return sql_end(store->db, MIN(current, 0)) ?: current;
}

static int write_one(void *replicas, u32 item)
{
	return write_behind((struct replica *)replicas + item, INT64_MAX);
}

/* One disk's failure does not keep the change from the others. */
int journal_push(const struct store *store)
{
	struct replica *behind = allocate(store->nr_disks, sizeof(*behind));
	u32 count = 0;
	int err = 0;

	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		int current = prepare(&behind[count], store, disk, false);

		if (current > 0 && is_behind(&behind[count]))
			count++;
		else
			free(behind[count].anchor.runs);
		err = MIN(err, current);
	}
	err = threads_run(write_one, behind, count) ?: err;
	for (u32 i = 0; i < count; i++) {
		if (behind[i].has_reached)
			err = record_progress(&behind[i]) ?: err;
		free(behind[i].anchor.runs);
	}
	free(behind);
	return err;
}

/* No push writes to this disk or frees its runs until it is whole, so this needs no lock. */
int journal_rebuild(const struct store *store, u32 disk)
{
	int more = 1;

	while (more > 0) {
		struct replica replica;

		more = prepare(&replica, store, disk, true);
		if (more > 0)
			more = catch_up(&replica, TURN_PAGES);
		free(replica.anchor.runs);
	}
	return more;
}

/* A scrub's turn: some pages of one disk, and after the last its anchor. */
struct turn {
	const struct store *store;
	u32 disk;
	u64 first, next; /* @next is zero after the last turn */
};

static int check_replica(struct turn *turn, struct replica *replica, bool mends)
{
	const struct member *member = &turn->store->members[turn->disk];
	u64 first = MAX(turn->first, replica->anchor.tail);
	u64 end = MIN(first + TURN_PAGES, replica->written);
	int wrong = copy_pages(replica, first, end, mends ? mend_pages : count_wrong_pages);
	struct anchor found;
	u32 sound;

	turn->next = end < replica->written ? end : 0;
	if (wrong < 0 || turn->next)
		return wrong;
	sound = journal_read_anchor(&member->device, &member->label, &found);
	free(found.runs);
	if (sound == LABEL_COPIES)
		return wrong;
	replica->anchored = NOT_ANCHORED;
	return mends && catch_up(replica, INT64_MAX) ? -1 : wrong + 1;
}

/* Returns how many records are wrong. */
static int check_turn(struct turn *turn, bool mends)
{
	struct replica replica;
	int wrong = prepare(&replica, turn->store, turn->disk, false);

	turn->next = 0;
	if (wrong > 0)
		wrong = check_replica(turn, &replica, mends);
	free(replica.anchor.runs);
	return wrong;
}

static int mend_turn(void *turn)
{
	return check_turn(turn, true);
}

/* It takes the lock only for a turn that looks wrong, which a push beside it may have caused. */
int journal_mend(const struct store *store, u32 disk)
{
	struct turn turn = { store, disk };
	int total = 0;

	do {
		int wrong;

		turn.first = turn.next;
		wrong = check_turn(&turn, false);
		if (wrong > 0)
			wrong = locks_with_labels(store->locks, mend_turn, &turn);
		total = wrong < 0 ? -1 : total + wrong;
	} while (turn.next && total >= 0);
	return total;
}
