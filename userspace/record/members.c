// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "record/members.h"
#include "store/catalogue.h"
#include "store/membership.h"
#include "store/recognise.h"

/* If this fails, the member keeps its problem, and the change says so. */
static void open_offered(struct store *store, u32 disk)
{
	struct disk_offer offer;

	if (!catalogue_get_offer(store->db, disk, &offer) && *offer.path)
		store_attach(store, disk, offer.path);
}

static bool is_dispensable(const struct store *store, u32 disk)
{
	return store_failures(store) && membership_last_straw(store, disk, NULL) == NO_DISK;
}

/* A device that is held would keep "exedra replace" from using it again. */
int members_follow(struct store *store, struct vigil *vigils)
{
	if (store_reload(store))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		struct member *member = &store->members[disk];

		if (vigils[disk].failed && !member->problem && is_dispensable(store, disk))
			store_set_problem(store, disk, format_string("a write to it has failed"));
		vigils[disk].failed = false;
		if (store->roster.bays[disk].state == BAY_STALE)
			device_close(&member->device);
		else if (member->unseen)
			open_offered(store, disk);
		member->device.vigil = &vigils[disk];
	}
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		vigils[disk].dispensable = is_dispensable(store, disk);
	return 0;
}
