// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/membership.h"
#include "store/progress.h"
#include "repair/restore.h"
#include "store/folders.h"
#include "store/schema.h"
#include "store/state.h"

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

static bool is_being_reshaped(const struct roster *roster)
{
	for (u32 disk = 0; disk < roster->nr_disks; disk++)
		if (roster->bays[disk].tenure == TENURE_LEAVING)
			return true;
	return roster->kind != roster->former_kind;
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
		if (space_put_disk(db, &label) ||
		    (bay->state == BAY_REBUILDING && progress_save(db, disk, &(struct progress){})))
			return -1;
	}
	if (is_being_reshaped(roster) && progress_save(db, TASK_RESTRIPE, &(struct progress){}))
		return -1;
	return schema_set_format(db, witness->label.array.format) ?:
								    catalogue_put_roster(db, roster);
}

static int recover_titles(const struct store *store, struct recovery *recovery)
{
	s64 last_id = 0;
	int err = sql_begin(store->db);

	if (err)
		return -1;
	err = (store_has_slots(store) ? restore_from_slots : restore_from_journal)(store, recovery,
										   &last_id);
	err = err ?: folders_skip_inodes(store->db) ?: folders_make_all(store->db);
	return sql_end(store->db, err ?: entries_skip_ids(store->db, last_id + SKIPPED_IDS));
}

/* Whether the disks of a group that are missing could have been changed without the rest. */
static bool other_half_could_run(const struct store *store, u32 disk)
{
	u32 present = 0;

	for_each_disk(member, store_group(store, disk))
		present += !!store->members[member].device.path;
	return present && present <= store_failures(store);
}

/* A title whose descriptors are out of reach would have its space given to another. */
static int check_enough(const struct store *store, bool force)
{
	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		u32 other = membership_last_straw(store, disk, NULL);

		if (store->members[disk].cloned)
			return fail("%s, or name the disks", store->members[disk].problem);
		if (!store->members[disk].device.path && !store_is_gone(store, disk) &&
		    other_half_could_run(store, disk))
			notice("warning: without disk %u, there is no telling whether the others have missed changes",
			       disk);
		if (other != NO_DISK && store_is_out(store, disk) && !force)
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
