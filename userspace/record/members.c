// SPDX-License-Identifier: GPL-2.0
#include "store/locks.h"
#include "base/error.h"
#include "record/members.h"
#include "store/catalogue.h"
#include "store/membership.h"
#include "store/recognise.h"

/* When several fail together it is their adapter or their power, and to give one up would not help. */
static int condemn(const struct members *members, struct store *store, u32 disk)
{
	bool troubled[MAX_DISKS];

	for (u32 i = 0; i < MAX_DISKS; i++)
		troubled[i] = members->vigils[i].shunned || members->vigils[i].overdue ||
			      members->vigils[i].failed;
	return membership_condemn(store, disk, troubled);
}

/* The recorder's own store is in the middle of a write, perhaps on several threads, so this opens another. */
static bool give_up(struct vigil *vigil)
{
	const struct members *members = vigil->context;
	u32 disk = vigil - members->vigils;
	struct store store;
	bool is_given_up;

	if (store_open(&store, members->state_dir, STORE_CATALOGUE))
		return false;
	is_given_up = !store_holds_bay(&store, disk, &members->store->members[disk].label) ||
		      !condemn(members, &store, disk);
	store_close(&store);
	return is_given_up;
}

/*
 * If the command that gave it the bay has ended without a word of where it is, it counts as missing, as it
 * would for a new process. The lock is looked at first, since the offer comes before that is let go.
 */
static void open_offered(struct store *store, u32 disk)
{
	bool is_attended = locks_are_held(store->locks, LOCK_TASKS + disk);
	struct disk_offer offer;

	if (catalogue_get_offer(store->db, disk, &offer) ||
	    (*offer.path && !store_attach(store, disk, offer.path)))
		return;
	store->members[disk].unseen = is_attended;
}

/* A device that is held would keep "exedra replace" from using it again. */
int members_follow(struct members *members)
{
	struct store *store = members->store;

	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (members->vigils[disk].failed)
			condemn(members, store, disk);
	if (store_reload(store))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		struct member *member = &store->members[disk];
		struct vigil *vigil = &members->vigils[disk];

		if (store->roster.bays[disk].state == BAY_STALE)
			device_close(&member->device);
		else if (member->unseen)
			open_offered(store, disk);
		vigil->give_up = give_up;
		vigil->context = members;
		vigil->failed = false;
		member->device.vigil = vigil;
	}
	return 0;
}
