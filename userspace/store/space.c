// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/holes.h"
#include "store/space.h"

int space_put_disk(sqlite3 *db, const struct label *label)
{
	int known =
		sql_each(db, NULL, NULL, "SELECT 1 FROM disks WHERE disk = ?", "u", label->index);
	u64 end = label_end_block(label), old_end = label_first_block(label);
	struct label old;

	if (known < 0 || (known && catalogue_get_disk(db, label->index, &old)) ||
	    catalogue_put_disk(db, label))
		return -1;
	if (label->array.format == 1)
		return 0;
	if (known && old.array.format != 1)
		old_end = label_end_block(&old);
	if (end < old_end)
		return holes_claim(db, &old, end, old_end - end);
	return end > old_end ? holes_give(db, label, old_end, end - old_end) : 0;
}

int space_room(const struct store *store, struct room *room)
{
	*room = (struct room){};
	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		struct disk_space space;

		if (space_of(store)->measure(store, disk, &space))
			return -1;
		if (store->roster.bays[disk].tenure != TENURE_STAYING)
			continue;
		room->size[disk] = space.size;
		room->free[disk] = space.free;
	}
	return 0;
}

int space_take_data(const struct store *store, s64 id, struct share *shares)
{
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (shares[disk].blocks &&
		    space_of(store)->take(store, id, USE_DATA, disk, &shares[disk]))
			return -1;
	return 0;
}

static int take_copy(const struct store *store, s64 id, struct disk_range among, u32 blocks,
		     bool *used, u32 *last)
{
	struct share share = { .blocks = blocks };
	u32 emptiest = NO_DISK;
	u64 most = blocks - 1;
	int err;

	for (u32 disk = among.first; disk < among.first + among.count; disk++) {
		struct disk_space space;

		if (space_of(store)->measure(store, disk, &space))
			return -1;
		if (!used[disk] && space.free_for_descriptors > most) {
			most = space.free_for_descriptors;
			emptiest = disk;
		}
	}
	if (emptiest == NO_DISK)
		return fail_as(
			ENOSPC,
			"the array is full: too few disks have room for a descriptor; remove a title");
	*last = emptiest;
	used[emptiest] = true;
	err = space_of(store)->take(store, id, USE_DESCRIPTOR, emptiest, &share);
	free(share.spans);
	if (!err && share.nr_spans > MAX_DESCRIPTOR_SPANS)
		return fail(
			"its descriptor would be in %u parts; remove a large title, or format with a larger --stride",
			share.nr_spans);
	return err;
}

/* All the copies are in one replica group, since each group may have its failures. */
int space_take_descriptor(const struct store *store, s64 id, u32 first_disk, size_t bytes)
{
	struct disk_range partition = store_partition(store, first_disk);
	u32 copies = redundancy_descriptor_copies(&store->redundancy);
	u32 last = NO_DISK, staying = 0;
	bool used[MAX_DISKS] = {};

	if (!store_has_slots(store) && bytes <= MAX_INLINE_BYTES)
		return 0;
	for_each_disk(disk, partition) {
		used[disk] = store->roster.bays[disk].tenure != TENURE_STAYING;
		staying += !used[disk];
	}
	for (u32 copy = 0; copy < MIN(copies, staying); copy++)
		if (take_copy(store, id, copy ? store_group(store, last) : partition,
			      div_round_up(bytes, BLOCK_BYTES), used, &last))
			return -1;
	return 0;
}

int space_of_title(const struct store *store, s64 id, u64 *bytes)
{
	struct share *shares = allocate(store->nr_disks, sizeof(*shares));
	int err = space_of(store)->list(store, id, USE_DATA, shares) ?:
			  space_of(store)->list(store, id, USE_DESCRIPTOR, shares);

	*bytes = 0;
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		*bytes += shares[disk].blocks * BLOCK_BYTES;
	shares_free(shares, store->nr_disks);
	return err;
}
