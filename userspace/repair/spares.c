// SPDX-License-Identifier: GPL-2.0

#include "base/error.h"
#include "disk/calibrate.h"
#include "disk/wipe.h"
#include "repair/spares.h"
#include "store/membership.h"
#include "store/recognise.h"

static int enrol(struct store *store, const struct label *label)
{
	struct roster roster;
	int err = 0;

	if (membership_begin(store, &roster))
		return -1;
	if (roster.nr_spares == MAX_SPARES)
		err = fail(TOO_MANY_SPARES);
	else
		uuid_copy(roster.spares[roster.nr_spares++], label->uuid);
	return membership_commit(store, &roster, err);
}

/* Should this stop before the roster has it, its label lets the same command go on without --force. */
int spares_add(struct store *store, const struct replacement *addition)
{
	struct label label, old;
	bool labelled = replace_find_spare(store, addition->new_path, &old);
	u32 member = store_member_at(store, addition->new_path);
	struct device device;
	int err;

	if (store_has_slots(store))
		return fail(HOW_TO_UPGRADE);
	if (store->redundancy.kind == REDUNDANCY_NONE)
		return fail(NO_USE_FOR_SPARES);
	if (member != NO_DISK)
		return fail("%s is disk %u of this array", addition->new_path, member);
	if (labelled && roster_has_spare(&store->roster, old.uuid))
		return 0;
	if (store->roster.nr_spares == MAX_SPARES)
		return fail(TOO_MANY_SPARES);
	if (label_open_blank(&device, addition->new_path, addition->force || labelled))
		return -1;
	err = replace_make_label(store, &device, SPARE_INDEX, &label) ||
	      calibrate_or_load(&device, addition->model, store->array.geometry.round_ms,
				&label.profile) ||
	      wipe_device(&device, DIRECTORY_OFFSET) ||
	      label_write(&device, &label, &store->roster);
	device_close(&device);
	return err ? -1 : enrol(store, &label);
}

int spares_remove(struct store *store, const char *name)
{
	struct device device;
	struct roster roster;
	struct label label;
	bool by_uuid = !uuid_parse(name, label.uuid);
	int err;

	if (by_uuid ? !roster_has_spare(&store->roster, label.uuid) :
		      !replace_find_spare(store, name, &label))
		return 0;
	if (membership_begin(store, &roster))
		return -1;
	roster_drop_spare(&roster, label.uuid);
	if (membership_commit(store, &roster, 0))
		return -1;
	if (by_uuid)
		return 1;
	err = wipe_open(&device, name) ?: wipe_device(&device, DIRECTORY_OFFSET);
	device_close(&device);
	return err ? -1 : 1;
}

/* One that has begun to take this bay before goes on, and one that has begun to take another is not free. */
static bool is_free_for(const struct store *store, const struct stranger *stranger, u32 disk)
{
	for (u32 i = 0; i < store->nr_disks; i++)
		if (i != disk && !uuid_compare(store->roster.bays[i].uuid, stranger->label.uuid))
			return false;
	return stranger->label.index == SPARE_INDEX &&
	       roster_has_spare(&store->roster, stranger->label.uuid);
}

static const struct stranger *choose_spare(const struct store *store, u32 disk, const bool *tried)
{
	const struct stranger *best = NULL;

	for (const struct stranger *stranger = store->strangers;
	     stranger && stranger < store->strangers + store->nr_strangers; stranger++) {
		struct label label = stranger->label;

		label.index = disk;
		if (tried[stranger - store->strangers] || !is_free_for(store, stranger, disk) ||
		    membership_check_room(store, &label))
			continue;
		if (!uuid_compare(store->roster.bays[disk].uuid, label.uuid))
			return stranger;
		if (!best || label.end_stride < best->label.end_stride)
			best = stranger;
	}
	return best;
}

static int try_spare(struct store *store, u32 disk, const char *path)
{
	char *number = format_string("%u", disk);
	struct replacement replacement = { number, path };
	int err;

	replacement.shunned[disk] = true;
	err = replace_disk(store, &replacement, &disk);
	if (!err)
		notice("the spare %s takes the place of disk %u", path, disk);
	free(number);
	return err;
}

/* A spare may itself have failed while it waited, so each is tried in turn. */
int spares_take_over(struct store *store, u32 disk)
{
	const struct stranger *spare;
	bool *tried;
	int err;

	if (disk >= store->nr_disks || store->roster.bays[disk].tenure != TENURE_STAYING)
		return fail("disk %u is not one that the array keeps", disk);
	/* It has the bay, but the daemon was never told where it is. */
	if (store_target(store, disk) &&
	    roster_has_spare(&store->roster, store->roster.bays[disk].uuid))
		return membership_offer(store, disk, false);
	tried = allocate(store->nr_strangers, sizeof(*tried));
	err = fail("no spare is connected");
	while (err && (spare = choose_spare(store, disk, tried))) {
		tried[spare - store->strangers] = true;
		err = try_spare(store, disk, spare->path);
	}
	free(tried);
	return err;
}
