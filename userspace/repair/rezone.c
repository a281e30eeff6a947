// SPDX-License-Identifier: GPL-2.0
/*
 * New space is always the outermost that is free, so a title moves outward by being stored again.
 * If no free room is fast enough, titles that nobody watches are stored again first. That takes them
 * inward, and frees their room. Nothing is recorded but the moves, so a pass may stop anywhere.
 */
#include "base/error.h"
#include "repair/moving.h"
#include "repair/rezone.h"
#include "store/locks.h"
#include "store/space.h"

/* In one pass. A try may go through the catalogue, and a rebuild may be waiting for the mender. */
#define MOST_TRIES 16
#define MOST_EVICTED 64

struct pass {
	struct store *store;
	struct ratings *ratings;
	struct moving moving;
	u32 tries, moved;
};

/* A popular title. */
struct claim {
	struct following following;
	struct title title;
	struct lodging now;
};

/* The titles that would make way for one. They are open, so none gets the room of another. */
struct eviction {
	struct title titles[MOST_EVICTED];
	u32 count;
	struct lodging room;
};

static void on_settled(void *context, const char *name, const struct title *title)
{
	if (title)
		((struct pass *)context)->moved++;
	else
		notice("cannot move '%s' now: %s", name, error_message());
}

static int move(struct pass *pass, const struct title *title, const char *where)
{
	u32 before = pass->moved;

	if (moving_add(&pass->moving, title, NULL, true))
		on_settled(pass, title->entry.name, NULL);
	intake_commit(pass->moving.intake);
	if (pass->moved > before)
		notice("moved '%s' %s", title->entry.name, where);
	return pass->moved > before;
}

static bool pays(const struct pass *pass, const struct claim *claim, struct lodging offered,
		 u64 evicted_blocks)
{
	return zoning_pays(claim->following.viewers,
			   store_overhead(pass->store, claim->title.entry.first_disk), claim->now,
			   offered, evicted_blocks);
}

/* What a second copy of the title would get now. It has no blocks if that does not fit. */
static int find_free_room(const struct store *store, const struct descriptor *desc,
			  struct lodging *room)
{
	struct share *shares = allocate(desc->nr_disks, sizeof(*shares));
	int fits;

	for (u32 disk = 0; disk < desc->nr_disks; disk++)
		shares[disk].blocks = desc->shares[disk].blocks;
	fits = space_preview(store, shares, desc->nr_disks);
	*room = (struct lodging){};
	if (fits > 0)
		zoning_measure(room, store->profiles, shares, desc->nr_disks);
	shares_free(shares, desc->nr_disks);
	return MIN(fits, 0);
}

static u32 disk_with_most(const struct descriptor *desc)
{
	u32 most = 0;

	for (u32 disk = 1; disk < desc->nr_disks; disk++)
		if (desc->shares[disk].blocks > desc->shares[most].blocks)
			most = disk;
	return most;
}

/* Returns 1 if the title has joined @eviction. */
static int consider(struct pass *pass, s64 id, struct eviction *eviction)
{
	struct title *title = &eviction->titles[eviction->count];
	struct store *store = pass->store;
	int found = entries_get(store->db, id, &title->entry);

	if (found <= 0)
		return found;
	if (title->entry.damaged || !ratings_is_unwatched(pass->ratings, title->entry.digest) ||
	    locks_are_held(store->locks, id))
		return 0;
	found = title_open(store, title);
	if (found > 0) {
		zoning_measure(&eviction->room, store->profiles, title->desc.shares,
			       title->desc.nr_disks);
		eviction->count++;
	}
	return found;
}

/* Takes the outermost that nobody watches, until they have as much room as @claim needs. */
static int choose_evicted(struct pass *pass, const struct claim *claim, struct eviction *eviction)
{
	struct id_list ids = {};
	int err = space_select_outermost(pass->store, disk_with_most(&claim->title.desc),
					 claim->title.desc.blocks / MOST_EVICTED, &ids);

	for (size_t i = 0;
	     !err && i < ids.count && ids.ids[i] != claim->title.entry.id &&
	     eviction->count < MOST_EVICTED && eviction->room.blocks < claim->now.blocks;
	     i++)
		err = consider(pass, ids.ids[i], eviction) < 0 ? -1 : 0;
	free(ids.ids);
	return err;
}

/* Returns 1 if it has moved some titles away. */
static int make_room(struct pass *pass, const struct claim *claim)
{
	struct eviction *eviction = allocate(1, sizeof(*eviction));
	int err = choose_evicted(pass, claim, eviction);
	u32 moved = 0;

	if (!err && eviction->room.blocks >= claim->now.blocks &&
	    pays(pass, claim, eviction->room, eviction->room.blocks))
		while (moved < eviction->count &&
		       move(pass, &eviction->titles[moved], "inward, since nobody watches it"))
			moved++;
	for (u32 i = 0; i < eviction->count; i++)
		title_close(pass->store, &eviction->titles[i]);
	free(eviction);
	return err ?: moved ? title_reap(pass->store) ?: 1 : 0;
}

static int promote(struct pass *pass, struct claim *claim)
{
	const struct descriptor *desc = &claim->title.desc;
	const struct store *store = pass->store;
	struct lodging room;
	int made = 0;

	zoning_measure(&claim->now, store->profiles, desc->shares, desc->nr_disks);
	if (!pays(pass, claim, zoning_best(store->profiles, desc->shares, desc->nr_disks), 0))
		return 0;
	pass->tries++;
	if (find_free_room(store, desc, &room))
		return -1;
	if (room.blocks && !pays(pass, claim, room, 0)) {
		made = make_room(pass, claim);
		if (made < 0 || (made && find_free_room(store, desc, &room)))
			return -1;
	}
	/* Work that came to nothing is not done again for the same viewers. */
	if (pays(pass, claim, room, 0) ? !move(pass, &claim->title, "to faster zones") : made)
		ratings_spend(pass->ratings, claim->following.digest);
	return 0;
}

/* Returns 1 if the array has nothing better to do, and every disk can take its part. */
static int is_at_ease(const struct store *store)
{
	u32 task = 0;
	int busy = progress_next(store->db, &task) ?: locks_are_held(store->locks, LOCK_LISTED);

	for (u32 disk = 0; disk < store->nr_disks && !busy; disk++)
		busy = store_is_out(store, disk);
	return busy < 0 ? -1 : !busy;
}

static int try_title(struct pass *pass, struct following following)
{
	struct claim claim = { following };
	int result = entries_get(pass->store->db, following.id, &claim.title.entry);

	if (result <= 0 || claim.title.entry.damaged)
		return MIN(result, 0);
	result = title_open(pass->store, &claim.title);
	if (result <= 0)
		return result;
	result = promote(pass, &claim);
	title_close(pass->store, &claim.title);
	return result;
}

int rezone_titles(struct store *store, struct ratings *ratings, struct mend *mend)
{
	struct pass pass = { store, ratings };
	struct following *popular;
	int err = 0;
	u32 count;

	if (store_has_slots(store))
		return 0;
	popular = ratings_popular(ratings, &count);
	moving_init(&pass.moving, store, mend, on_settled, &pass);
	pass.moving.gives_way = true;
	for (u32 i = 0; i < count && pass.tries < MOST_TRIES && !err; i++) {
		int at_ease = is_at_ease(store);

		if (!at_ease)
			break;
		err = at_ease < 0 || title_reap(store) || try_title(&pass, popular[i]);
	}
	moving_free(&pass.moving);
	free(popular);
	return err || (pass.moved && title_reap(store)) ? -1 : (int)pass.moved;
}
