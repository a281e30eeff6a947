// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "base/error.h"
#include "disk/drive.h"
#include "disk/identity.h"
#include "disk/wipe.h"
#include "store/recognise.h"

static const int open_flags[] = {
	[STORE_READ] = O_RDONLY, [STORE_WRITE] = O_RDWR, [STORE_SERVE] = O_RDONLY | O_EXCL
};

static void add_stranger(struct store *store, const struct device *device,
			 const struct label *label, const char *what)
{
	store->strangers = grow(store->strangers, store->nr_strangers, sizeof(*store->strangers));
	store->strangers[store->nr_strangers++] =
		(struct stranger){ format_string("%s", device->path), what, *label };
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
	/* An upgrade that was cut short has yet to reach this label. */
	member->label.array.format = store->array.format;
	member->generation = sighting->roster.generation;
	member->unseen = false;
	member->cloned = false;
	member->precious = false;
	member->outdated = member->generation < store->roster.bays[disk].least_generation;
	store->profiles[disk] = member->label.profile;
	member->device.burst_bytes =
		cost_burst_bytes(&member->label.profile, store->array.geometry.round_ms);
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

	/* A multipath map holds its paths, so only the map can be opened for serving. */
	if (device_is_same_place(&member->device, &sighting->device)) {
		add_stranger(store, sighting->device.is_map ? &member->device : &sighting->device,
			     &sighting->label, "path");
		if (sighting->device.is_map && !member->precious && !member->cloned)
			bay(store, sighting);
		return;
	}
	if (sighting->roster.generation > member->generation) {
		add_stranger(store, &member->device, &sighting->label, "clone");
		bay(store, sighting);
		return;
	}
	add_stranger(store, &sighting->device, &sighting->label, "clone");
	if (sighting->roster.generation < member->generation)
		return;
	member->cloned = true;
	store_set_problem(
		store, sighting->label.index,
		format_string(
			"%s and %s have the same label; detach one, and wipe neither: they may be two paths to one drive that gives no WWID",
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

/* Fails if the device has data that this array knows nothing of. */
static int check_not_precious(const struct store *store, const struct sighting *sighting)
{
	const char *path = sighting->device.path;

	if (has_diverged(store, &sighting->roster))
		return fail(
			"%s was changed apart from the other disks; save its titles through 'exedra recover --state-dir DIR %s'",
			path, path);
	/* A new partition table leaves the second label. */
	return sighting->has_first_label ? 0 : wipe_check_signatures(&sighting->device);
}

static void consider_member(struct store *store, struct sighting *sighting)
{
	u32 disk = sighting->label.index;
	bool precious = check_not_precious(store, sighting);

	bay(store, sighting);
	store->members[disk].precious = precious;
	if (precious)
		store_set_problem(store, disk, format_string("%s", error_message()));
}

/* The label on a disk is beyond the reach of whoever can write the catalogue. */
static int check_catalogue(const struct store *store, const struct sighting *sighting)
{
	if (sighting->roster.generation > store->roster.generation)
		return fail("the catalogue is older than %s; " HOW_TO_RECOVER,
			    sighting->device.path);
	if (!label_is_of_array(&sighting->label, &store->array))
		return fail("the catalogue disagrees with the label of %s; " HOW_TO_RECOVER,
			    sighting->device.path);
	return 0;
}

static int consider(struct store *store, struct sighting *sighting)
{
	const struct label *label = &sighting->label;

	if (uuid_compare(label->array.uuid, store->array.uuid))
		add_stranger(store, &sighting->device, &sighting->label, "foreign");
	else if (check_catalogue(store, sighting))
		return -1;
	else if (label->index == SPARE_INDEX && roster_has_spare(&store->roster, label->uuid))
		add_stranger(store, &sighting->device, label, "spare");
	else if (!store_holds_bay(store, label->index, label))
		add_stranger(store, &sighting->device, &sighting->label, "replaced");
	else if (store->members[label->index].device.path)
		consider_twin(store, sighting);
	else
		consider_member(store, sighting);
	return 0;
}

int recognise_members(struct store *store, struct survey *survey)
{
	for (u32 i = 0; i < survey->count; i++)
		if (consider(store, &survey->sightings[i]))
			return -1;
	for (u32 i = 0; i < store->nr_disks; i++) {
		struct member *member = &store->members[i];

		member->unseen = false;
		if (!member->device.path && survey->denied)
			store_set_problem(store, i, format_string(NO_DEVICE "; run as root"));
		else if (!member->problem &&
			 device_reopen(&member->device, open_flags[store->access]))
			return -1;
	}
	return 0;
}

bool store_holds_bay(const struct store *store, u32 disk, const struct label *label)
{
	return disk < store->nr_disks && label->index == disk &&
	       !uuid_compare(label->uuid, store->roster.bays[disk].uuid);
}

static int check_can_join(const struct store *store, u32 disk, const struct sighting *sighting)
{
	if (!store_holds_bay(store, disk, &sighting->label))
		return fail("%s does not have the label of disk %u", sighting->device.path, disk);
	if (sighting->roster.generation < store->roster.bays[disk].least_generation)
		return fail("%s is a stale clone", sighting->device.path);
	return check_catalogue(store, sighting) ?: check_not_precious(store, sighting);
}

int store_sight(const struct store *store, u32 disk, const char *path, struct sighting *sighting)
{
	struct survey survey;
	int err;

	survey_take(&survey, (char *[]){ (char *)path, NULL });
	if (!survey.count)
		err = fail("%s does not have the label of disk %u", path, disk);
	else
		err = check_can_join(store, disk, survey.sightings) ?:
			      device_reopen(&survey.sightings->device, open_flags[store->access]);
	if (!err) {
		*sighting = *survey.sightings;
		survey.sightings->device = (struct device){};
	}
	survey_free(&survey);
	return err;
}

int store_fill_bay(struct store *store, u32 disk, struct sighting *sighting)
{
	if (!store_holds_bay(store, disk, &sighting->label))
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

/* Some drives share a WWID that they should not, so another path must have the member's label too. */
static bool is_member(const struct member *member, const struct device *device)
{
	struct roster roster;
	struct label label;

	if (!member->device.path || !device_is_same_place(&member->device, device))
		return false;
	return !strcmp(member->device.drive_sysfs, device->drive_sysfs) ||
	       (label_read(device, &label, &roster) == LABEL_VALID &&
		!uuid_compare(label.uuid, member->label.uuid));
}

u32 store_member_at(const struct store *store, const char *path)
{
	struct device device;
	u32 disk = NO_DISK;

	if (device_open(&device, path, O_RDONLY))
		return NO_DISK;
	for (u32 i = 0; i < store->nr_disks && disk == NO_DISK; i++)
		if (is_member(&store->members[i], &device))
			disk = i;
	device_close(&device);
	return disk;
}

int store_prepare_drive(const struct device *device, const struct label *label,
			const struct roster *roster)
{
	if (drive_prepare(device, &label->profile, label->array.geometry.round_ms))
		return -1;
	if (roster_redundancy(roster, &label->array.redundancy).kind != REDUNDANCY_NONE &&
	    drive_fail_fast(device))
		notice("warning: %s; load the module of this release", error_message());
	return 0;
}
