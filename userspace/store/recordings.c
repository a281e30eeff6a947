// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "base/error.h"
#include "store/locks.h"
#include "store/names.h"
#include "store/recordings.h"

#define SELECT_PART \
	"SELECT id, bytes, first_disk, footage FROM footage AS it CROSS JOIN titles ON id = title" \
	" WHERE recording = ?1 AND "
#define THE_FIRST " ORDER BY end_byte LIMIT 1"
/* For a row of "recordings": a column of its oldest or its newest part. */
#define OF_PART(column, order) \
	"(SELECT " column " FROM footage CROSS JOIN titles ON id = title" \
	" WHERE recording = it.recording ORDER BY end_byte " order " LIMIT 1)"
#define STAMP_BYTES 32

/* A loose segment's is hidden from a mount's readers. The place makes a reel's unique if the clock goes back. */
char *recordings_title_name(const char *recording, const struct footage *footage)
{
	time_t seconds = footage->first_ms / (s64)MS_PER_S;
	char stamp[STAMP_BYTES] = "";
	struct tm parts;

	if (footage->loose)
		return format_string("%s/.%" PRIu64 ".part", recording, footage->first_byte);
	if (gmtime_r(&seconds, &parts))
		strftime(stamp, sizeof(stamp), "%Y%m%dT%H%M%SZ", &parts);
	return format_string("%s/%s_%" PRIu64 "%s", recording, stamp, footage->first_byte,
			     container_names(footage->container).suffix);
}

s64 recordings_lock(const char *recording)
{
	return LOCK_RECORDERS + (s64)(footage_hash_name(recording) % RECORDER_LOCKS);
}

int recordings_enter(sqlite3 *db, const struct title_entry *entry, const struct footage *footage)
{
	struct record_writer record = {};
	char *recording;
	int err;

	if (!footage->container || footage->name_hash != footage_hash_name(entry->name))
		return 0;
	recording = name_folder(entry->name);
	footage_encode(footage, &record);
	err = sql_run(db, "INSERT INTO footage VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		      "ituiiiiiuub", entry->id, recording, (u32)footage->container,
		      (s64)footage->take_byte, (s64)footage->reel_byte, (s64)footage->first_byte,
		      (s64)footage->end_byte, footage->first_ms, (u32)footage->loose,
		      (u32)footage->expendable, &record);
	free(record.data);
	free(recording);
	return err;
}

int recordings_have(sqlite3 *db, s64 id)
{
	return sql_each(db, NULL, NULL, "SELECT 1 FROM footage WHERE title = ?", "i", id);
}

static int take_part(sqlite3_stmt *row, void *context)
{
	struct part *part = context;
	const void *record = sqlite3_column_blob(row, 3);

	footage_free(&part->footage);
	*part = (struct part){ sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1),
			       (u32)sqlite3_column_int(row, 2) % MAX_DISKS };
	if (footage_decode(&part->footage, record, sqlite3_column_bytes(row, 3)))
		return -1;
	if (part->footage.end_byte - part->footage.first_byte > part->bytes)
		return fail("the catalogue's footage is invalid; " HOW_TO_RECOVER);
	return 0;
}

static int find_part(sqlite3 *db, const char *sql, const char *recording, u64 number,
		     struct part *part)
{
	return sql_each(db, take_part, part, sql, "ti", recording, (s64)MIN(number, INT64_MAX));
}

/* Its callers go from part to part, and would never end if a row disagreed with its record. */
static int check_order(int found, bool in_order)
{
	return found > 0 && !in_order ?
		       fail("the catalogue's footage is out of order; " HOW_TO_RECOVER) :
		       found;
}

int recordings_part_from(sqlite3 *db, const char *recording, u64 byte, struct part *part)
{
	int found = find_part(db, SELECT_PART "end_byte > ?2" THE_FIRST, recording, byte, part);

	return check_order(found, part->footage.end_byte > byte);
}

int recordings_part_before(sqlite3 *db, const char *recording, u64 byte, struct part *part)
{
	int found = find_part(db, SELECT_PART "end_byte <= ?2 ORDER BY end_byte DESC LIMIT 1",
			      recording, byte, part);

	return check_order(found, part->footage.end_byte <= byte);
}

int recordings_part_by_time(sqlite3 *db, const char *recording, s64 wall_ms, struct part *part)
{
	return find_part(db, SELECT_PART "first_ms <= ?2 ORDER BY first_ms DESC LIMIT 1", recording,
			 MAX(wall_ms, 0), part);
}

int recordings_part_with_head(sqlite3 *db, const char *recording, u64 take_byte, struct part *part)
{
	return find_part(db,
			 SELECT_PART
			 "end_byte > ?2 AND take_byte = ?2 AND first_byte = reel_byte" THE_FIRST,
			 recording, take_byte, part);
}

int recordings_loose_part(sqlite3 *db, const char *recording, u64 byte, struct part *part)
{
	int found = find_part(db, SELECT_PART "loose AND end_byte > ?2" THE_FIRST, recording, byte,
			      part);

	return check_order(found, part->footage.end_byte > byte);
}

/* The last term is containers_join(). */
int recordings_last_of_run(sqlite3 *db, const char *recording, u64 byte, u64 end_byte,
			   struct part *part)
{
	return sql_each(
		db, take_part, part,
		SELECT_PART
		"end_byte > ?2 AND end_byte < ?3 AND NOT coalesce((SELECT first_byte = it.end_byte"
		" AND (take_byte = it.take_byte OR (container = ?4 AND it.container = ?4))"
		" FROM footage WHERE recording = ?1 AND end_byte > it.end_byte" THE_FIRST
		"), 0)" THE_FIRST,
		"tiiu", recording, (s64)byte, (s64)MIN(end_byte, INT64_MAX), (u32)CONTAINER_TS);
}

int recordings_select_reel(sqlite3 *db, const char *recording, struct part *part,
			   struct id_list *ids)
{
	for (;;) {
		struct part next = {};
		int found = recordings_part_from(db, recording, part->footage.end_byte, &next);

		id_list_append(ids, part->id);
		if (found <= 0 || next.footage.reel_byte != part->footage.reel_byte) {
			footage_free(&next.footage);
			return found;
		}
		footage_free(&part->footage);
		*part = next;
	}
}

static int take_name(sqlite3_stmt *row, void *name)
{
	*(char **)name = format_string("%s", sql_text(row, 0));
	return 0;
}

/* The recorder that ran last has the say. A recording keeps its newest reel, and with it its place. */
int recordings_most_expendable(sqlite3 *db, u32 first_disk, char **recording)
{
	/* clang-format off */
	return sql_each(db, take_name, recording,
			"SELECT recording FROM recordings AS it WHERE " OF_PART("expendable", "DESC")
			" AND " OF_PART("first_disk", "ASC") " = ?"
			" AND " OF_PART("reel_byte", "ASC") " < " OF_PART("reel_byte", "DESC")
			" ORDER BY " OF_PART("first_ms", "ASC") " LIMIT 1",
			"u", first_disk);
	/* clang-format on */
}

int recordings_bytes(sqlite3 *db, const char *recording, u64 *bytes)
{
	int rows = sql_number(
		db, (s64 *)bytes,
		"SELECT sum(recorded) FROM recordings WHERE ?1 IS NULL OR recording = ?1", "t",
		recording);

	return MIN(rows, 0);
}

int recordings_count_titles(sqlite3 *db, u32 *titles)
{
	s64 files = 0;
	int rows = sql_number(db, &files, "SELECT sum(files) FROM recordings", "");

	*titles = files;
	return MIN(rows, 0);
}

struct listing {
	const struct store *store;
	struct recording *recordings;
	size_t count;
};

static int take_recording(sqlite3_stmt *row, void *context)
{
	struct listing *listing = context;
	const char *name = sql_text(row, 0);
	struct recording *recording;
	struct part last = {};
	int found = recordings_part_before(listing->store->db, name, NO_END, &last);

	listing->recordings = grow(listing->recordings, listing->count, sizeof(*recording));
	recording = &listing->recordings[listing->count++];
	*recording = (struct recording){
		.peak = last.footage.peak,
		.bytes = sqlite3_column_int64(row, 1),
		.lost_ms = last.footage.lost_ms,
		.first_ms = sqlite3_column_int64(row, 2),
		.end_ms = last.footage.end_ms,
		.gaps = last.footage.take,
		.running = locks_are_held(listing->store->locks, recordings_lock(name)),
	};
	snprintf(recording->name, sizeof(recording->name), "%s", name);
	footage_free(&last.footage);
	return MIN(found, 0);
}

int recordings_list(const struct store *store, struct recording **recordings)
{
	struct listing listing = { store };
	/* clang-format off */
	int rows = sql_each(store->db, take_recording, &listing,
			    "SELECT recording, recorded, " OF_PART("first_ms", "ASC")
			    " FROM recordings AS it ORDER BY recording", "");
	/* clang-format on */

	*recordings = listing.recordings;
	return rows;
}
