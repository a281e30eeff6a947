// SPDX-License-Identifier: GPL-2.0
#include "store/membership.h"
#include "base/error.h"
#include "model/binding.h"
#include "model/recording.h"
#include "record/reels.h"
#include "store/change.h"
#include "store/ingest.h"
#include "store/locks.h"
#include "store/recordings.h"

#define MOST_REEL_BYTES (256 * MIB)
#define MOST_REEL_MS 300000
/* Each reel costs a write or two more, so it has at least so many segments. */
#define LEAST_REEL_SEALS 4
#define REELS_KEPT 8
#define REELS_IN_ARRAY 256
/* With no free space to choose from, each segment would be put together from the scraps that others have left. */
#define FREE_PARTS_OF_FOOTAGE 8
#define FREE_PARTS_OF_ARRAY 32
/* So that a recording which has much to drop is still sealed on time. */
#define DROPPED_AT_ONCE 32

/* How many bytes of titles its disks hold, and how many more will fit once removals have settled. */
static int measure(const struct reels *reels, u64 *usable, u64 *unused)
{
	const struct store *store = reels->store;
	const struct filling filling =
		store_filling(store, store_partition(store, reels->first_disk), NULL);
	u64 fillable[MAX_DISKS], removed[MAX_DISKS] = {};
	struct room room;

	if (space_room(store, &room) || space_of_removed(store, removed))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		room.free[disk] = MIN(room.free[disk] + removed[disk], room.size[disk]);
	*usable = filling_capacity(&filling, room.size, fillable) * BLOCK_BYTES;
	*unused = filling_capacity(&filling, room.free, fillable) * BLOCK_BYTES;
	return 0;
}

int reels_size(const struct reels *reels, const struct terms *terms, struct reel_size *size)
{
	const struct costing costing = store_costing(reels->store);
	u64 usable, unused, recorded = 0;

	if (measure(reels, &usable, &unused) || recordings_bytes(reels->store->db, NULL, &recorded))
		return -1;
	/* Titles may have left it far less than it is told to keep. */
	size->bytes = MIN(reels->keep.bytes ?: UINT64_MAX, unused + recorded) / REELS_KEPT;
	size->bytes = MIN(size->bytes, usable / REELS_IN_ARRAY);
	size->bytes = MAX(MIN(size->bytes, MOST_REEL_BYTES),
			  LEAST_REEL_SEALS * recording_segment_bytes(&costing, terms));
	size->ms = reels->keep.seconds * MS_PER_S / REELS_KEPT ?: MOST_REEL_MS;
	size->ms = MAX(MIN(size->ms, MOST_REEL_MS), (u64)LEAST_REEL_SEALS * terms->seal_ms);
	return 0;
}

static void note_outcome(void *problem, const char *origin, const struct title *title)
{
	if (!title)
		*(char **)problem = format_string("%s", error_message());
}

/* Completes @ingest, and gives @footage the hash of its name. */
static int publish(const struct reels *reels, struct ingest *ingest, struct footage *footage)
{
	char *name = recordings_title_name(reels->recording, footage), *problem = NULL;
	struct intake *intake = intake_new(reels->store, note_outcome, &problem);
	const struct title_entry beside = { .first_disk = reels->first_disk };
	int err;

	footage->name_hash = footage_hash_name(name);
	ingest->name = name;
	ingest->origin = name;
	ingest->type = container_names(footage->container).type;
	ingest->modified_ns = footage->end_ms * (s64)NS_PER_MS;
	ingest->footage = footage;
	ingest->beside = &beside;
	ingest->may_lose_schedule = true;
	ingest->striping = recording_striping(&reels->store->array.geometry);
	ingest->lazy = true;
	intake_hurry(intake, ingest->bound ? 0 : ingest->bytes);
	err = intake_add(intake, ingest);
	intake_free(intake);
	if (problem)
		err = fail("%s", problem);
	ingest->beside = NULL;
	free(problem);
	free(name);
	return err;
}

static int read_segment(void *source, u8 *data, u64 offset, size_t bytes)
{
	memcpy(data, (const u8 *)source + offset, bytes);
	return 0;
}

int reels_store(const struct reels *reels, const struct segment *segment)
{
	struct ingest ingest = { .bytes = segment->bytes,
				 .sequence = &segment->sequence,
				 .replace = segment->replaces,
				 .read = read_segment,
				 .source = segment->data };
	struct footage footage = segment->footage;

	return publish(reels, &ingest, &footage);
}

/* Returns 1 if they are all there, and make a reel from its start. */
static int load_segments(const struct store *store, const struct id_list *ids,
			 struct descriptor *segments)
{
	int fits = 1;

	for (size_t i = 0; i < ids->count && fits > 0; i++) {
		const struct footage *footage = &segments[i].footage;

		fits = entries_descriptor(store->db, ids->ids[i], false, &segments[i]);
		if (fits > 0)
			fits = title_fits_array(store, &segments[i]) &&
			       !membership_check_layout(store, &segments[i]) &&
			       (i ? binding_fits(&segments[i - 1], &segments[i]) :
				    footage->first_byte == footage->reel_byte);
	}
	return fits;
}

static int bind_reel(const struct reels *reels, const struct id_list *ids)
{
	struct descriptor *segments = allocate(ids->count, sizeof(*segments)), reel = {};
	int err = load_segments(reels->store, ids, segments);

	if (err > 0)
		err = binding_join(&reel, segments, ids->count, reels->store->nr_disks) ?:
			      publish(reels,
				      &(struct ingest){ .bytes = reel.bytes,
							.bound = &reel,
							.segments = ids },
				      &reel.footage);
	descriptor_free(&reel);
	for (size_t i = 0; i < ids->count; i++)
		descriptor_free(&segments[i]);
	free(segments);
	return err;
}

/* Whoever is copying a list of titles out would miss the segments, so binding waits for that. */
int reels_bind(const struct reels *reels, u64 end_byte)
{
	sqlite3 *db = reels->store->db;
	struct part part = {};
	int found = 0, err = 0;

	for (u64 byte = 0; !locks_are_held(reels->store->locks, LOCK_LISTED) &&
			   (found = recordings_loose_part(db, reels->recording, byte, &part)) > 0 &&
			   part.footage.reel_byte < end_byte;
	     byte = part.footage.end_byte) {
		struct id_list ids = {};

		if (recordings_select_reel(db, reels->recording, &part, &ids) < 0 ||
		    bind_reel(reels, &ids))
			err = -1;
		free(ids.ids);
	}
	footage_free(&part.footage);
	return err ?: MIN(found, 0);
}

/* Returns 0 if its oldest reel is its only one, or has footage from @kept_ms on. */
static int drop_oldest(struct change *change, const char *recording, s64 kept_ms)
{
	sqlite3 *db = change->store->db;
	struct part part = {};
	struct id_list ids = {};
	int due = recordings_part_from(db, recording, 0, &part);

	if (due > 0)
		due = part.footage.end_ms < kept_ms ?
			      recordings_select_reel(db, recording, &part, &ids) :
			      0;
	if (due > 0)
		due = part.footage.end_ms < kept_ms;
	for (size_t i = 0; i < ids.count && due > 0; i++)
		due = change_remove(change, ids.ids[i]) ?: 1;
	footage_free(&part.footage);
	free(ids.ids);
	return due;
}

static int drop_most_expendable(const struct reels *reels, struct change *change)
{
	char *recording = NULL;
	int found = recordings_most_expendable(reels->store->db, reels->first_disk, &recording);

	if (found > 0)
		found = drop_oldest(change, recording, NO_TIME);
	free(recording);
	return found;
}

static int drop_next(const struct reels *reels, struct change *change, s64 wall_ms)
{
	u64 own = 0, all = 0, usable, unused;
	sqlite3 *db = reels->store->db;
	int dropped = recordings_bytes(db, reels->recording, &own);

	if (!dropped && reels->keep.bytes && own > reels->keep.bytes)
		dropped = drop_oldest(change, reels->recording, NO_TIME);
	if (!dropped && reels->keep.seconds)
		dropped = drop_oldest(change, reels->recording,
				      wall_ms - (s64)(reels->keep.seconds * MS_PER_S));
	if (dropped || recordings_bytes(db, NULL, &all) || measure(reels, &usable, &unused))
		return dropped ?: -1;
	return unused < MIN(all / FREE_PARTS_OF_FOOTAGE, usable / FREE_PARTS_OF_ARRAY) ?
		       drop_most_expendable(reels, change) :
		       0;
}

/* Each decision is made in the transaction, so that recorders which run short together drop one reel. */
int reels_trim(const struct reels *reels, s64 wall_ms)
{
	struct change change;
	int count = 0, dropped = 0;

	if (change_begin_lazy(&change, reels->store))
		return -1;
	while (count < DROPPED_AT_ONCE && (dropped = drop_next(reels, &change, wall_ms)) > 0)
		count++;
	return change_end(&change, MIN(dropped, 0)) ?: count > 0;
}

int reels_give_way(const struct reels *reels)
{
	struct change change;
	int dropped;

	if (change_begin_lazy(&change, reels->store))
		return -1;
	dropped = drop_most_expendable(reels, &change);
	return change_end(&change, MIN(dropped, 0)) ?: dropped;
}
