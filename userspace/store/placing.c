// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "model/calendar.h"
#include "model/layout.h"
#include "model/shifting.h"
#include "model/sizing.h"
#include "store/placing.h"
#include "store/space.h"

/* A file with no schedule is cut into reads as if it played this fast. */
#define PLAIN_ROUND_BYTES MIB

static int choose_partition(const struct store *store, const struct ingest *ingest,
			    const struct sequence *sequence, const struct room *room,
			    struct disk_range *disks)
{
	const struct costing costing = store_costing(store);
	const struct title_entry *beside = ingest->moved ? &ingest->moved->entry : ingest->beside;
	struct partition_loads loads = {};

	*disks = store_partition(store, beside ? beside->first_disk : 0);
	if (beside || disks->count == store->nr_disks)
		return 0;
	if (entries_popularity(store->db, loads.popularity))
		return -1;
	for (u32 first = 0; first < store->nr_disks; first += disks->count) {
		const struct filling filling =
			store_filling(store, store_partition(store, first), room);
		u64 fillable[MAX_DISKS];

		*disks = filling.disks;
		loads.full[first] = filling_capacity(&filling, room->free, fillable) * BLOCK_BYTES <
				    ingest->bytes;
	}
	*disks = layout_choose_partition(&costing, store->array.geometry.round_ms, &loads, sequence,
					 ingest->popularity);
	return 0;
}

static int lay_out(const struct store *store, const struct ingest *ingest,
		   const struct sequence *sequence, struct striping *striping, s64 id,
		   struct descriptor *desc)
{
	const struct costing costing = store_costing(store);
	struct disk_range disks;
	struct room room;

	if (space_room(store, &room) || choose_partition(store, ingest, sequence, &room, &disks))
		return -1;
	return layout_title(desc, sequence, &store->array.geometry, &costing, striping, disks,
			    id ? &room : NULL, id);
}

/* Takes the message of why the title cannot have its schedule. */
static int go_without_schedule(const struct store *store, const struct ingest *ingest)
{
	if (!ingest->may_lose_schedule || store_has_slots(store))
		return -1;
	/* Those who watch a recording are promised its peak, whatever its packets say. */
	if (ingest->footage && ingest->footage->container)
		return 0;
	notice("warning: '%s' is stored with no schedule, so its viewers are promised nothing: %s",
	       ingest->name, error_message());
	return 0;
}

int placing_check(const struct store *store, struct ingest *ingest)
{
	struct striping striping = ingest->striping;
	struct descriptor desc = {};
	int err;

	if (!ingest->sequence || ingest->shifted || ingest->keeps_layout)
		return 0;
	if (layout_check(striping, &store->array.geometry, &store->redundancy))
		return -1;
	err = lay_out(store, ingest, ingest->sequence, &striping, 0, &desc);
	descriptor_free(&desc);
	if (err && go_without_schedule(store, ingest))
		return -1;
	if (err)
		ingest->sequence = NULL;
	return 0;
}

/* A title that would be refused even on an idle array is not given a schedule. */
static int check_playable(const struct store *store, const struct descriptor *desc)
{
	const struct costing costing = store_costing(store);
	struct playback playback;
	struct descriptor cut;
	struct demand demand;
	bool fits;

	if (desc->unscheduled)
		return 0;
	sizing_cut(&cut, desc, &costing);
	playback_init(&playback, &cut, 0, desc->bytes);
	demand_init(&demand, &playback, &costing);
	fits = calendar_fits_alone(&demand, &costing, desc->round_ms);
	demand_free(&demand);
	sizing_free(&cut);
	if (fits)
		return 0;
	return fail(
		"one viewer would need more than a round of one disk; it needs shorter reads from more disks, as --striping fixed:1M gives where several have room");
}

static int lay_out_plain(const struct store *store, const struct ingest *ingest,
			 struct striping *striping, struct title *title)
{
	u64 round_bytes = MAX(MIN(PLAIN_ROUND_BYTES, stride_bytes(&store->array)),
			      div_round_up(ingest->bytes, MAX_TITLE_ROUNDS));
	struct sequence sequence = sequence_even(ingest->bytes, MIN(round_bytes, UINT32_MAX));
	int err;

	*striping = (struct striping){ STRIPING_AUTO };
	err = lay_out(store, ingest, &sequence, striping, title->entry.id, &title->desc);
	title->desc.unscheduled = true;
	free(sequence.round_bytes);
	return err;
}

int placing_new(const struct store *store, const struct ingest *ingest, struct title *title)
{
	struct striping striping = ingest->striping;
	struct descriptor *desc = &title->desc;

	if (ingest->sequence ?
		    lay_out(store, ingest, ingest->sequence, &striping, title->entry.id, desc) :
		    lay_out_plain(store, ingest, &striping, title))
		return -1;
	title->entry.striping = striping_text(striping);
	desc->checksums = allocate(descriptor_checksums(desc), sizeof(u32));
	if (ingest->bundle)
		bundle_copy(&desc->bundle, ingest->bundle);
	if (ingest->footage)
		footage_copy(&desc->footage, ingest->footage);
	if (desc->footage.container && !desc->footage.first_id)
		desc->footage.first_id = title->entry.id;
	if (space_take_data(store, title->entry.id, desc->shares))
		return -1;
	if (!check_playable(store, desc))
		return 0;
	desc->unscheduled = true;
	return go_without_schedule(store, ingest);
}

int placing_shifted(const struct store *store, const struct ingest *ingest, struct title *title,
		    struct share *vacated)
{
	struct share *fresh = allocate(store->nr_disks, sizeof(*fresh));
	const struct descriptor *old = &ingest->moved->desc;
	int err = shifting_begin(&title->desc, ingest->shifted, store->nr_disks);
	struct room room;

	title->entry.striping = ingest->moved->entry.striping;
	err = err ?: space_room(store, &room);
	if (!err)
		shifting_count(&title->desc, old, fresh);
	for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
		if (fresh[disk].blocks > room.free[disk])
			err = fail_as(ENOSPC, "the array is full: disk %u has filled meanwhile",
				      disk);
	err = err ?: space_take_data(store, title->entry.id, fresh);
	if (!err)
		shifting_finish(&title->desc, old, fresh, vacated);
	shares_free(fresh, store->nr_disks);
	return err ?: check_playable(store, &title->desc);
}

int placing_bound(const struct store *store, const struct ingest *ingest, struct title *title)
{
	const struct descriptor *reel = ingest->bound;
	struct descriptor *desc = &title->desc;

	if (reel->nr_disks != store->nr_disks)
		return fail("the array has grown meanwhile");
	if (shifting_begin(desc, reel, reel->nr_disks))
		return -1;
	for (u32 disk = 0; disk < reel->nr_disks; disk++)
		share_copy(&desc->shares[disk], &reel->shares[disk], 0, reel->shares[disk].blocks);
	desc->unscheduled = check_playable(store, desc) || desc->unscheduled;
	return 0;
}

int placing_again(const struct store *store, const struct title *old, struct title *title)
{
	u32 spread_disks = MIN(MAX(old->entry.nr_disks, old->desc.nr_disks), store->nr_disks);
	struct descriptor *desc = &title->desc;
	struct room room;

	title->entry.striping = old->entry.striping;
	if (shifting_begin(desc, &old->desc, spread_disks) || space_room(store, &room))
		return -1;
	for (u32 disk = 0; disk < desc->nr_disks; disk++) {
		if (desc->shares[disk].blocks > room.free[disk])
			return fail("disk %u has no room for a second copy of it", disk);
		if (desc->shares[disk].blocks &&
		    space_of(store)->take(store, title->entry.id, USE_DATA, disk,
					  &desc->shares[disk]))
			return -1;
	}
	return check_playable(store, desc);
}
