// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <unistd.h>

#include "base/error.h"
#include "model/capacity.h"
#include "store/locks.h"
#include "store/recognise.h"
#include "store/schema.h"

#define POOL_SHARE_OF_MEMORY 4

static int open_catalogue(struct store *store, const char *state_dir)
{
	char *path = format_string("%s/" CATALOGUE_FILE, state_dir);

	if (access(path, F_OK) && errno == ENOENT) {
		error_set(
			"there is no array in %s; make one with 'exedra format DISK...', or find one on the disks with 'exedra recover'",
			state_dir);
	} else {
		store->locks = locks_open(state_dir);
		if (store->locks >= 0 && !locks_set(store->locks, LOCK_ARRAY, LOCK_SHARED))
			error_set(
				"the array is being formatted, recovered or upgraded; try again when that is done");
		else if (store->locks >= 0)
			store->db = schema_open(path);
	}
	free(path);
	return store->db ? 0 : -1;
}

void store_set_problem(struct store *store, u32 disk, char *problem)
{
	free(store->members[disk].problem);
	store->members[disk].problem = problem;
}

static void follow_bay(struct store *store, u32 disk, const struct label *label)
{
	struct member *member = &store->members[disk];
	const struct bay *bay = &store->roster.bays[disk];

	if (uuid_compare(bay->uuid, member->label.uuid)) {
		device_close(&member->device);
		member->unseen = true;
		store_set_problem(store, disk, format_string(NO_DEVICE));
		member->label = *label;
		store->profiles[disk] = label->profile;
	}
	if (bay->state == BAY_STALE && !member->precious)
		store_set_problem(store, disk,
				  format_string("it is stale: the array was changed without it"));
}

int store_follow(struct store *store, const struct roster *roster, const struct label *labels)
{
	const struct redundancy redundancy = roster_redundancy(roster, &store->array.redundancy);

	if (roster->nr_disks < store->nr_disks ||
	    !redundancy_is_sound(&redundancy, redundancy.first_disks))
		return fail("the catalogue's roster is not for this array; " HOW_TO_RECOVER);
	for (u32 i = 0; i < roster->nr_disks; i++)
		if (labels[i].index != i || !label_is_of_array(&labels[i], &store->array))
			return fail("the catalogue's disk %u is not of this array; " HOW_TO_RECOVER,
				    i);
	store->roster = *roster;
	store->redundancy = redundancy;
	if (redundancy_parities(&redundancy) && !striping_has_blocks(store->array.striping))
		store->array.striping = (struct striping){ STRIPING_AUTO };
	store->nr_disks = roster->nr_disks;
	store->array.geometry.nr_disks = roster->nr_disks;
	for (u32 i = 0; i < store->nr_disks; i++)
		follow_bay(store, i, &labels[i]);
	return 0;
}

/* One snapshot, so that the labels are those of the roster. */
int store_reload(struct store *store)
{
	struct label *labels = NULL;
	struct roster roster;
	int err;

	if (sql_script(store->db, "SAVEPOINT reload"))
		return -1;
	err = catalogue_get_roster(store->db, &roster);
	if (!err)
		labels = allocate(roster.nr_disks, sizeof(*labels));
	for (u32 i = 0; !err && i < roster.nr_disks; i++)
		err = catalogue_get_disk(store->db, i, &labels[i]);
	err = sql_script(store->db, "RELEASE reload") ?: err;
	err = err ?: store_follow(store, &roster, labels);
	free(labels);
	return err;
}

static int load(struct store *store)
{
	struct label first;

	if (catalogue_get_disk(store->db, 0, &first))
		return -1;
	store->array = first.array;
	store->nr_disks = first.array.geometry.nr_disks;
	store->members = allocate(MAX_DISKS, sizeof(*store->members));
	store->profiles = allocate(MAX_DISKS, sizeof(*store->profiles));
	return store_reload(store);
}

/* The disks are read first. A roster on one can then be newer only if the catalogue is old. */
int store_open(struct store *store, const char *state_dir, enum store_access access)
{
	struct survey survey = {};
	int err;

	*store = (struct store){ .access = access, .locks = -1 };
	err = open_catalogue(store, state_dir);
	if (!err && access != STORE_CATALOGUE)
		survey_take(&survey, NULL);
	err = err ?: load(store);
	err = err ?: recognise_members(store, &survey);
	survey_free(&survey);
	if (err)
		store_close(store);
	return err;
}

int store_open_draft(struct store *store, sqlite3 *db, struct survey *survey)
{
	*store = (struct store){ .access = STORE_SERVE, .db = db, .locks = -1 };
	if (load(store) || recognise_members(store, survey)) {
		store_close(store);
		return -1;
	}
	return 0;
}

void store_leave_catalogue(struct store *store)
{
	sql_close(store->db);
	store->db = NULL;
}

void store_close(struct store *store)
{
	for (u32 i = 0; i < store->nr_disks; i++) {
		device_close(&store->members[i].device);
		free(store->members[i].problem);
	}
	for (u32 i = 0; i < store->nr_strangers; i++)
		free(store->strangers[i].path);
	free(store->strangers);
	free(store->members);
	free(store->profiles);
	/* A draft has no locks, and its catalogue is not ours. */
	if (store->locks >= 0) {
		sql_close(store->db);
		close(store->locks);
	}
}

struct costing store_costing(const struct store *store)
{
	u64 memory = (u64)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
	u64 ample = capacity_ample_buffer_bytes(store->profiles, store->nr_disks,
						store->array.geometry.round_ms);

	return (struct costing){ store->profiles, store->accounting, store->redundancy,
				 store->nr_disks,
				 store->pool_bytes ?: MIN(ample, memory / POOL_SHARE_OF_MEMORY) };
}

const struct device *store_target(const struct store *store, u32 disk)
{
	const struct member *member = &store->members[disk];

	if (member->problem)
		return fail_null("disk %u is unusable: %s", disk, member->problem);
	return &member->device;
}

const struct device *store_device(const struct store *store, u32 disk)
{
	if (!store->members[disk].problem && store->roster.bays[disk].state != BAY_OK)
		return fail_null("disk %u is being rebuilt", disk);
	return store_target(store, disk);
}
