// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "disk/identity.h"
#include "disk/wipe.h"
#include "disk/calibrate.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/progress.h"
#include "store/recognise.h"
#include "store/space.h"
#include "repair/replace.h"

/* A daemon hears of a change within a round or two, and then lets go of a disk that is idle. */
#define RELEASE_TRIES 40
#define RELEASE_WAIT_US 250000

int replace_find_member(const struct store *store, const char *name, u32 *disk)
{
	if (!isdigit((u8)*name))
		*disk = store_member_at(store, name);
	else if (parse_count("the number of a disk", name, 0, store->nr_disks - 1, disk))
		return -1;
	if (*disk == NO_DISK)
		return fail(
			"%s is not a disk of this array; give the number that 'exedra status' shows",
			name);
	return store_is_gone(store, *disk) ? fail("disk %u has left the array", *disk) : 0;
}

/* A dead or replaced disk no longer says which member it was. That is clear if just one is out. */
static int find_old(const struct store *store, const char *old, u32 *disk)
{
	u32 out = 0;
	int err = replace_find_member(store, old, disk);

	if (!err || isdigit((u8)*old))
		return err;
	for (u32 i = 0; i < store->nr_disks; i++) {
		if (store_is_out(store, i)) {
			*disk = i;
			out++;
		}
	}
	return out == 1 ? 0 : replace_find_member(store, old, disk);
}

static int check_safe(const struct store *store, u32 disk, const struct replacement *replacement)
{
	u32 other = membership_last_straw(store, disk,
					  replacement->shunned[disk] ? NULL : replacement->shunned);
	bool force = replacement->force;

	if (store->roster.bays[disk].tenure == TENURE_LEAVING)
		return fail("disk %u is leaving; run 'exedra shrink --cancel %u' first", disk,
			    disk);
	if (!store_failures(store) && store_device(store, disk))
		return fail(
			"disk %u works, and the array has no second copy to rebuild it from; add the new disk with 'exedra grow', and then empty this one with 'exedra shrink'",
			disk);
	if (!store_failures(store) && !force)
		return fail(
			"the array has no second copies, so the titles on disk %u would be lost; connect it, or give --force",
			disk);
	if (store_failures(store) && other != NO_DISK && store_device(store, disk))
		return fail("disk %u is needed while disk %u is out; replace that one first", disk,
			    other);
	if (store_failures(store) && other != NO_DISK && !force)
		return fail(
			"disk %u is out too, so what the rest cannot stand in for would be lost; connect one, or give --force",
			other);
	return 0;
}

/* Whether @path has a label of this array for that @index, and no other program has since written there. */
static bool has_label_for(const struct store *store, const char *path, u32 index,
			  struct label *label)
{
	struct survey survey;
	bool ours;

	survey_take(&survey, (char *[]){ (char *)path, NULL });
	ours = survey.count && survey.sightings->has_first_label &&
	       survey.sightings->label.index == index &&
	       !uuid_compare(survey.sightings->label.array.uuid, store->array.uuid);
	if (ours)
		*label = survey.sightings->label;
	survey_free(&survey);
	return ours;
}

bool replace_find_spare(const struct store *store, const char *path, struct label *label)
{
	return has_label_for(store, path, SPARE_INDEX, label);
}

int replace_make_label(const struct store *store, const struct device *device, u32 index,
		       struct label *label)
{
	u64 strides = device->bytes / stride_bytes(&store->array);

	*label = store->members[MIN(index, store->nr_disks - 1)].label;
	label->index = index;
	for (u32 i = 0; i < store->nr_disks; i++) {
		const struct device *other = &store->members[i].device;

		if (i != index && other->path && device_is_same_drive(other, device))
			return fail("%s is on the same drive as disk %u", device->path, i);
	}
	if (strides <= label->first_stride)
		return fail("%s is too small", device->path);
	label->end_stride = MIN(strides, INT32_MAX);
	uuid_generate_random(label->uuid);
	return 0;
}

static bool is_held(const char *path)
{
	struct device device;
	bool held = device_open(&device, path, O_RDONLY | O_EXCL) && errno == EBUSY;

	device_close(&device);
	return held;
}

static void await_release(const char *path)
{
	for (int i = 0; i < RELEASE_TRIES && is_held(path); i++)
		usleep(RELEASE_WAIT_US);
}

int replace_release(const struct device *device)
{
	await_release(device->path);
	return wipe_device(device, DIRECTORY_OFFSET);
}

/* A daemon keeps a disk that has lost its labels, until the roster says that it is stale. */
static int take_from_daemon(struct store *store, const struct replacement *replacement, u32 disk)
{
	const char *path = replacement->new_path;
	struct device device;
	int err;

	if (!replacement->served[disk] || !store_failures(store) || !is_held(path))
		return 0;
	err = device_open(&device, path, O_RDONLY);
	if (!err && !replacement->force)
		err = wipe_check_signatures(&device);
	device_close(&device);
	if (err || membership_exclude(store, disk))
		return -1;
	await_release(path);
	return 0;
}

/* It closes a spare that another program has since taken for its own. */
static int check_unused(struct device *device)
{
	int err = wipe_check_signatures(device);

	if (err)
		device_close(device);
	return err;
}

/* What this bay's own earlier disk holds needs no --force, and nor does a spare. */
static int open_new(const struct store *store, const struct replacement *replacement, u32 disk,
		    bool in_place, struct device *device, struct label *old)
{
	const char *path = replacement->new_path;

	if (in_place && store->members[disk].precious && !replacement->force)
		return fail("%s; or give --force", store->members[disk].problem);
	if (!in_place && has_label_for(store, path, SPARE_INDEX, old))
		return label_open_blank(device, path, true) ?:
			       replacement->force	    ? 0 :
							      check_unused(device);
	if (!label_open_blank(device, path, replacement->force || in_place))
		return 0;
	return has_label_for(store, path, disk, old) ? label_open_blank(device, path, true) : -1;
}

/*
 * Should this stop after the catalogue has changed, the bay is merely empty. A spare keeps its UUID,
 * and its label until the new one is written over that, so it is still a spare then.
 */
static int install(struct store *store, const struct replacement *replacement, u32 disk)
{
	bool in_place = store_member_at(store, replacement->new_path) == disk, is_spare;
	bool drop_missing = replacement->old && membership_last_straw(store, disk, NULL) != NO_DISK;
	struct label label, old = {};
	struct device device;
	int err;

	if (open_new(store, replacement, disk, in_place, &device, &old))
		return -1;
	is_spare = old.index == SPARE_INDEX;
	err = replace_make_label(store, &device, disk, &label);
	if (is_spare) {
		label.profile = old.profile;
		uuid_copy(label.uuid, old.uuid);
	}
	for (u32 i = 0; i < store->nr_disks && !err; i++)
		if (i != disk && !uuid_compare(store->roster.bays[i].uuid, label.uuid))
			err = fail("%s has begun to take the place of disk %u", device.path, i);
	if (!err && (!(in_place || is_spare) || replacement->model))
		err = calibrate_or_load(&device, replacement->model, store->array.geometry.round_ms,
					&label.profile);
	err = err ?: membership_check_room(store, &label);
	/* A disk that cannot be written to is found out before the old one loses its bay. */
	if (!err && !in_place)
		err = is_spare ? label_write(&device, &old, &store->roster) :
				 wipe_device(&device, DIRECTORY_OFFSET);
	locks_set(store->locks, LOCK_TASKS + disk, LOCK_SOLE);
	err = err ?: membership_fill_bay(store, &label, drop_missing && store_failures(store));
	if (!err && in_place)
		err = wipe_device(&device, DIRECTORY_OFFSET);
	err = err ?: label_write(&device, &label, &store->roster);
	device_close(&device);
	return err ?: store_attach(store, disk, replacement->new_path);
}

int replace_disk(struct store *store, const struct replacement *replacement, u32 *disk)
{
	u32 holder = store_member_at(store, replacement->new_path);

	/* The same command, run again after it has finished. */
	if (find_old(store, replacement->old, disk)) {
		if (holder == NO_DISK || isdigit((u8)*replacement->old))
			return -1;
		*disk = holder;
	}
	if (holder != NO_DISK && holder != *disk)
		return fail("%s is disk %u of this array", replacement->new_path, holder);
	if (store->members[*disk].cloned)
		return fail("%s", store->members[*disk].problem);
	if ((holder == NO_DISK || !store_target(store, *disk)) &&
	    (check_safe(store, *disk, replacement) || take_from_daemon(store, replacement, *disk) ||
	     install(store, replacement, *disk)))
		return -1;
	return membership_offer(store, *disk, false);
}

/* An addition that was cut short leaves a last bay with no device and no data. */
static bool has_empty_bay(const struct store *store)
{
	u32 last = store->nr_disks - 1;
	struct disk_space space;

	return last >= store->redundancy.first_disks && store->members[last].problem &&
	       store->roster.bays[last].tenure == TENURE_STAYING &&
	       store->roster.bays[last].state != BAY_OK &&
	       !space_of(store)->measure(store, last, &space) && !space.has_titles;
}

int replace_add_disk(struct store *store, const struct replacement *addition, u32 *disk)
{
	u32 holder = store_member_at(store, addition->new_path);
	bool resumed = holder != NO_DISK && store_target(store, holder);

	*disk = store->nr_disks - (holder != NO_DISK || has_empty_bay(store));
	if (holder != NO_DISK && (holder != *disk || holder < store->redundancy.first_disks))
		return fail("%s is disk %u of this array already", addition->new_path, holder);
	if (*disk == MAX_DISKS)
		return fail("an array has at most %d disks", MAX_DISKS);
	for (u32 i = 0; i < store->nr_disks; i++)
		if (store_is_out(store, i) && (i != *disk || (!resumed && !has_empty_bay(store))))
			return fail("%s; see 'exedra status', and mend that first",
				    error_message());
	if (!resumed && install(store, addition, *disk))
		return -1;
	return progress_save(store->db, TASK_RESTRIPE, &(struct progress){}) ?:
		       membership_offer(store, *disk, false);
}
