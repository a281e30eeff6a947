// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "model/capacity.h"
#include "disk/wipe.h"
#include "store/locks.h"
#include "store/store.h"

#define POOL_SHARE_OF_MEMORY 4
#define NO_DEVICE "no device has its label"

static const int open_flags[] = {
	[STORE_READ] = O_RDONLY, [STORE_WRITE] = O_RDWR, [STORE_SERVE] = O_RDONLY | O_EXCL
};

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
				"the array is being formatted or recovered; try again when that is done");
		else if (store->locks >= 0)
			store->db = catalogue_open(path);
	}
	free(path);
	return store->db ? 0 : -1;
}

void store_set_problem(struct store *store, u32 disk, char *problem)
{
	free(store->members[disk].problem);
	store->members[disk].problem = problem;
}

static int load_member(struct store *store, u32 disk)
{
	struct member *member = &store->members[disk];
	const struct bay *bay = &store->roster.bays[disk];

	if (uuid_compare(bay->uuid, member->label.uuid)) {
		device_close(&member->device);
		member->unseen = true;
		store_set_problem(store, disk, format_string(NO_DEVICE));
		if (catalogue_get_disk(store->db, disk, &member->label))
			return -1;
		store->profiles[disk] = member->label.profile;
	}
	if (bay->state == BAY_STALE && !member->precious)
		store_set_problem(store, disk,
				  format_string("it is stale: the array was changed without it"));
	return 0;
}

/* One snapshot, so that the labels are those of the roster. */
int store_reload(struct store *store)
{
	int err = sql_script(store->db, "BEGIN");

	if (err)
		return -1;
	err = catalogue_get_roster(store->db, &store->roster);
	if (!err && store->roster.nr_disks < store->nr_disks)
		err = fail("the catalogue's roster is not for this array; " HOW_TO_RECOVER);
	if (!err) {
		store->nr_disks = store->roster.nr_disks;
		store->array.geometry.nr_disks = store->nr_disks;
	}
	for (u32 i = 0; i < store->nr_disks && !err; i++)
		err = load_member(store, i);
	return sql_end(store->db, err);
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

static void add_stranger(struct store *store, const struct device *device, const char *what)
{
	store->strangers = grow(store->strangers, store->nr_strangers, sizeof(*store->strangers));
	store->strangers[store->nr_strangers++] =
		(struct stranger){ format_string("%s", device->path), what };
}

/* The label on the device is the true one: a recovered catalogue may have a stand-in. */
static void bay(struct store *store, struct sighting *sighting)
{
	u32 disk = sighting->label.index;
	struct member *member = &store->members[disk];

	device_close(&member->device);
	member->device = sighting->device;
	sighting->device = (struct device){};
	member->label = sighting->label;
	member->generation = sighting->roster.generation;
	member->unseen = false;
	member->cloned = false;
	member->precious = false;
	member->outdated = member->generation < store->roster.bays[disk].least_generation;
	store->profiles[disk] = member->label.profile;
	if (member->device.bytes < member->label.end_stride * stride_bytes(&store->array))
		store_set_problem(store, disk,
				  format_string("%s is smaller than when it was formatted",
						member->device.path));
	else if (member->outdated)
		store_set_problem(
			store, disk,
			format_string(
				"%s is a stale clone: the array has been changed since it was made",
				member->device.path));
	else if (store->roster.bays[disk].state != BAY_STALE)
		store_set_problem(store, disk, NULL);
}

/* Of two devices with one label, that which has missed a roster is the clone. */
static void consider_twin(struct store *store, struct sighting *sighting)
{
	struct member *member = &store->members[sighting->label.index];

	if (sighting->roster.generation > member->generation) {
		add_stranger(store, &member->device, "clone");
		bay(store, sighting);
		return;
	}
	add_stranger(store, &sighting->device, "clone");
	if (sighting->roster.generation < member->generation)
		return;
	member->cloned = true;
	store_set_problem(store, sighting->label.index,
			  format_string("%s and %s have the same label; detach or wipe the clone",
					member->device.path, sighting->device.path));
}

/* It has seen a disk go stale that the catalogue trusts: each has been changed without the other. */
static bool has_diverged(const struct store *store, const struct roster *its)
{
	for (u32 i = 0; i < MIN(store->nr_disks, its->nr_disks); i++)
		if (its->bays[i].state == BAY_STALE && store->roster.bays[i].state == BAY_OK &&
		    !uuid_compare(its->bays[i].uuid, store->roster.bays[i].uuid))
			return true;
	return false;
}

static void consider_member(struct store *store, struct sighting *sighting)
{
	u32 disk = sighting->label.index;
	struct member *member = &store->members[disk];

	bay(store, sighting);
	if (has_diverged(store, &sighting->roster))
		error_set(
			"%s was changed apart from the other disks; save its titles through 'exedra recover --state-dir DIR %s'",
			member->device.path, member->device.path);
	/* A new partition table leaves the second label. */
	else if (sighting->has_first_label || !wipe_check_signatures(&member->device))
		return;
	member->precious = true;
	store_set_problem(store, disk, format_string("%s", error_message()));
}

static int consider(struct store *store, struct sighting *sighting)
{
	const struct label *label = &sighting->label;

	if (uuid_compare(label->array.uuid, store->array.uuid))
		add_stranger(store, &sighting->device, "foreign");
	else if (sighting->roster.generation > store->roster.generation)
		return fail("the catalogue is older than %s; " HOW_TO_RECOVER,
			    sighting->device.path);
	else if (label->index >= store->nr_disks ||
		 uuid_compare(label->uuid, store->roster.bays[label->index].uuid))
		add_stranger(store, &sighting->device, "replaced");
	else if (store->members[label->index].device.path)
		consider_twin(store, sighting);
	else
		consider_member(store, sighting);
	return 0;
}

/* Through the descriptor, since the name may be another disk's by now. */
static int reopen(struct device *device, int flags)
{
	char *link = format_string("/proc/self/fd/%d", device->fd);
	int fd = open(link, flags | O_DIRECT | O_CLOEXEC);

	free(link);
	if (fd < 0)
		return fail("cannot open %s: %m%s", device->path,
			    errno == EBUSY ? "; is exedrad running already?" : "");
	close(device->fd);
	device->fd = fd;
	return device_lock(device, false);
}

static int open_members(struct store *store, struct survey *survey)
{
	for (u32 i = 0; i < survey->count; i++)
		if (consider(store, &survey->sightings[i]))
			return -1;
	for (u32 i = 0; i < store->nr_disks; i++) {
		struct member *member = &store->members[i];

		member->unseen = false;
		if (!member->device.path && survey->denied)
			store_set_problem(store, i, format_string(NO_DEVICE "; run as root"));
		else if (!member->problem && reopen(&member->device, open_flags[store->access]))
			return -1;
	}
	return 0;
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
	err = err ?: open_members(store, &survey);
	survey_free(&survey);
	if (err)
		store_close(store);
	return err;
}

int store_open_draft(struct store *store, sqlite3 *db, struct survey *survey)
{
	*store = (struct store){ .access = STORE_SERVE, .db = db, .locks = -1 };
	if (load(store) || open_members(store, survey)) {
		store_close(store);
		return -1;
	}
	return 0;
}

static bool holds_bay(const struct store *store, u32 disk, const struct label *label)
{
	return label->index == disk && !uuid_compare(label->uuid, store->roster.bays[disk].uuid);
}

int store_sight(const struct store *store, u32 disk, const char *path, struct sighting *sighting)
{
	if (device_open(&sighting->device, path, open_flags[store->access]))
		return -1;
	if (label_read(&sighting->device, &sighting->label, &sighting->roster) == LABEL_VALID &&
	    holds_bay(store, disk, &sighting->label))
		return 0;
	device_close(&sighting->device);
	return fail("%s does not have the label of disk %u", path, disk);
}

int store_fill_bay(struct store *store, u32 disk, struct sighting *sighting)
{
	if (!holds_bay(store, disk, &sighting->label))
		return fail("disk %u has been replaced again", disk);
	bay(store, sighting);
	return 0;
}

int store_attach(struct store *store, u32 disk, const char *path)
{
	struct sighting sighting;

	device_close(&store->members[disk].device);
	return store_sight(store, disk, path, &sighting) ?: store_fill_bay(store, disk, &sighting);
}

u32 store_member_at(const struct store *store, const char *path)
{
	struct stat wanted, its;

	if (stat(path, &wanted) || !S_ISBLK(wanted.st_mode))
		return NO_DISK;
	for (u32 i = 0; i < store->nr_disks; i++)
		if (store->members[i].device.path && !fstat(store->members[i].device.fd, &its) &&
		    its.st_rdev == wanted.st_rdev)
			return i;
	return NO_DISK;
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
		sqlite3_close(store->db);
		close(store->locks);
	}
}

struct costing store_costing(const struct store *store)
{
	u64 memory = (u64)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
	u64 ample = capacity_ample_buffer_bytes(store->profiles, store->nr_disks,
						store->array.geometry.round_ms);

	return (struct costing){ store->profiles, ACCOUNTING_EXACT, store->array.redundancy,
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
