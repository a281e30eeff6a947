// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "store/directory.h"
#include "store/membership.h"
#include "store/progress.h"
#include "repair/recover.h"
#include "store/state.h"

/* Leaves room in a name for the title's id. */
#define RENAMED_BYTES (MAX_NAME_BYTES - 32)
/* A missing disk may have the slot of an unfinished title, which must lose to every later one. */
#define SKIPPED_IDS 1000

/* The one with the newest roster. */
static const struct sighting *choose_witness(const struct survey *survey)
{
	const struct sighting *witness = survey->sightings;

	if (!survey->count)
		return fail_null("no disk has an Exedra label; %s",
				 survey->denied ? "run as root" : "connect them");
	for (u32 i = 1; i < survey->count; i++) {
		const struct sighting *sighting = &survey->sightings[i];

		if (uuid_compare(sighting->label.array.uuid, witness->label.array.uuid))
			return fail_null(
				"%s and %s belong to different arrays; name the disks of one: 'exedra recover DISK...'",
				witness->device.path, sighting->device.path);
		if (sighting->roster.generation > witness->roster.generation)
			witness = sighting;
	}
	return witness;
}

/* A missing disk gets a stand-in for its label, with the witness's timing. */
static int put_disks(sqlite3 *db, const struct survey *survey, const struct sighting *witness)
{
	const struct roster *roster = &witness->roster;

	for (u32 disk = 0; disk < roster->nr_disks; disk++) {
		const struct bay *bay = &roster->bays[disk];
		struct label label = witness->label;

		label.index = disk;
		label.end_stride = bay->end_stride;
		uuid_copy(label.uuid, bay->uuid);
		for (u32 i = 0; i < survey->count; i++)
			if (!uuid_compare(survey->sightings[i].label.uuid, bay->uuid))
				label.profile = survey->sightings[i].label.profile;
		if (catalogue_put_disk(db, &label) ||
		    (bay->state == BAY_REBUILDING && progress_save(db, disk, &(struct progress){})))
			return -1;
	}
	return catalogue_put_roster(db, roster);
}

/*
 * A removal that was cut short can leave an older title of the same name. Returns 1 if it is
 * the very same, left by a restriping.
 */
static int make_name_unique(sqlite3 *db, struct title_entry *entry)
{
	struct title_entry other;
	int taken = catalogue_find(db, entry->name, &other);
	size_t length = MIN(strlen(entry->name), RENAMED_BYTES);
	bool same = taken > 0 && other.added == entry->added && other.digest == entry->digest;

	if (taken <= 0)
		return taken;
	/* Not in the middle of a UTF-8 character. */
	while (((u8)entry->name[length] & 0xc0) == 0x80)
		length--;
	snprintf(entry->name + length, sizeof(entry->name) - length, ".old%" PRId64, entry->id);
	if (same)
		return 1;
	notice("an older '%s' is now '%s'", other.name, entry->name);
	return 0;
}

static int put_title(const struct store *store, struct slot *slot, const struct descriptor *desc)
{
	struct title_entry *entry = &slot->entry;
	struct record_writer record;
	int err, twin;

	if (!title_fits_array(store, desc))
		return fail("its descriptor is not for this array");
	title_describe(store, desc, entry);
	descriptor_encode(desc, &record);
	twin = make_name_unique(store->db, entry);
	err = twin < 0 ? -1 : catalogue_publish(store->db, entry, &record);
	if (!err && twin)
		err = catalogue_hide(store->db, entry->id);
	free(record.data);
	for (u32 disk = 0; disk < desc->nr_disks && !err; disk++)
		err = catalogue_own_strides(store->db, entry->id, disk, STRIDE_DATA,
					    &desc->shares[disk]);
	for (u32 i = 0; i < slot->nr_copies && !err; i++)
		err = catalogue_own_strides(store->db, entry->id, slot->disks[i], STRIDE_DESCRIPTOR,
					    &slot->shares[i]);
	return err;
}

static int recover_title(const struct store *store, struct slot *slot)
{
	struct descriptor desc;
	int err = fail("its slot points to no descriptor");

	for (u32 i = 0; i < slot->nr_copies && err; i++)
		err = directory_read_descriptor(store, slot, i, &desc);
	if (err)
		return -1;
	err = sql_script(store->db, "SAVEPOINT title") ?: put_title(store, slot, &desc);
	sql_script(store->db, err ? "ROLLBACK TO title; RELEASE title" : "RELEASE title");
	descriptor_free(&desc);
	return err;
}

static int newest_first(const void *a, const void *b)
{
	s64 first = ((const struct slot *)a)->entry.id, second = ((const struct slot *)b)->entry.id;

	return (first < second) - (first > second);
}

static int recover_titles(const struct store *store, struct recovery *recovery)
{
	struct slot *slots = NULL;
	size_t count = 0;
	u32 unreadable = 0;
	s64 recovered = 0;
	int err;

	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (store_target(store, disk))
			unreadable += directory_scan(store, disk, &slots, &count);
	if (unreadable)
		notice("warning: %u slots could not be read; a title with both among them is lost",
		       unreadable);
	if (count)
		qsort(slots, count, sizeof(*slots), newest_first);
	err = sql_begin(store->db);
	for (size_t i = 0; i < count; i++) {
		s64 id = slots[i].entry.id;

		if (!err && id != recovered && !recover_title(store, &slots[i])) {
			recovered = id;
			recovery->titles++;
		} else if (!err && id != recovered &&
			   (i + 1 == count || slots[i + 1].entry.id != id)) {
			notice("cannot recover '%s': %s", slots[i].entry.name, error_message());
			recovery->lost_titles++;
		}
		slot_free(&slots[i]);
	}
	free(slots);
	return err ?: sql_end(store->db, catalogue_skip_ids(store->db, SKIPPED_IDS));
}

/* A title whose two slots are out of reach would have its strides given to another. */
static int check_enough(const struct store *store, bool force)
{
	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		u32 other = membership_other_out(store, disk);

		if (store->members[disk].cloned)
			return fail("%s, or name the disks", store->members[disk].problem);
		if (store_is_mirrored(store) && store_group(store, disk).count == 2 &&
		    !store->members[disk].device.path)
			notice("warning: without disk %u, there is no telling whether its partner has missed changes",
			       disk);
		if (other != NO_DISK && !store_device(store, disk) && !force)
			return fail(
				"disks %u and %u are both out, so titles may be missed; connect one, or give --force",
				disk, other);
	}
	return 0;
}

static int fill(sqlite3 *db, struct survey *survey, const struct sighting *witness,
		struct recovery *recovery)
{
	struct store store;
	int err;

	if (put_disks(db, survey, witness) || store_open_draft(&store, db, survey))
		return -1;
	err = check_enough(&store, recovery->force) ?: recover_titles(&store, recovery);
	store_close(&store);
	return err;
}

int recover_array(const char *state_dir, struct recovery *recovery)
{
	const struct sighting *witness;
	struct new_state state;
	struct survey survey;
	int err;

	if (state_begin(&state, state_dir, recovery->force))
		return -1;
	survey_take(&survey, *recovery->paths ? recovery->paths : NULL);
	witness = choose_witness(&survey);
	err = witness ? fill(state.db, &survey, witness, recovery) : -1;
	survey_free(&survey);
	return state_end(&state, err);
}
