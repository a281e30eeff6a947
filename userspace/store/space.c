// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/units.h"
#include "model/demand.h"
#include "store/directory.h"
#include "store/space.h"

static int take(struct store *store, s64 id, u32 disk, struct stride_map *map, enum stride_use use,
		struct share *share, u32 count)
{
	u64 stride = stride_bytes(&store->array);

	if (count > map->free)
		return fail("the array is full: disk %u has %s free and needs %s; remove a title",
			    disk, size_text(map->free * stride).text,
			    size_text(count * stride).text);
	share->strides = stride_map_allocate(map, count, id + disk);
	share->nr_strides = count;
	return catalogue_own_strides(store->db, id, disk, use, share);
}

static int take_for_descriptor(struct store *store, s64 id, const struct descriptor *desc,
			       struct stride_map *maps)
{
	struct record_writer record;
	u32 count, last = NO_DISK;
	int err = 0;

	descriptor_encode(desc, &record);
	count = div_round_up(record.length, stride_bytes(&store->array));
	free(record.data);
	if (count > MAX_DESCRIPTOR_STRIDES)
		return fail("it is too large for this array; format with a larger --stride");
	for (u32 copy = 0; copy < MIN(DESCRIPTOR_COPIES, store->nr_disks) && !err; copy++) {
		u32 emptiest = last ? 0 : 1;
		struct share share = {};

		for (u32 disk = 0; disk < store->nr_disks; disk++)
			if (disk != last && maps[disk].free > maps[emptiest].free)
				emptiest = disk;
		err = take(store, id, emptiest, &maps[emptiest], STRIDE_DESCRIPTOR, &share, count);
		free(share.strides);
		last = emptiest;
	}
	return err;
}

/* A title that would be refused even on an idle array is refused now. */
static int check_playable(const struct store *store, const struct descriptor *desc)
{
	struct playback playback;
	struct demand demand;
	int err = 0;

	playback_init(&playback, desc, 0, desc->bytes);
	demand_init(&demand, &playback, store->profiles, ACCOUNTING_EXACT);
	for (u32 i = 0; i < demand.nr_charges && !err; i++) {
		const struct charge *charge = &demand.charges[i];

		if (charge->us > cost_capacity_us(&store->profiles[charge->disk], ACCOUNTING_EXACT,
						  desc->round_ms))
			err = fail(
				"one viewer would need %llu ms of disk %u in a round; spread it with --striping fixed:1M",
				charge->us / US_PER_MS, charge->disk);
	}
	demand_free(&demand);
	return err;
}

int space_allocate(struct store *store, s64 id, struct descriptor *desc)
{
	struct stride_map *maps = allocate(store->nr_disks, sizeof(*maps));
	int err = 0;

	for (u32 disk = 0; disk < store->nr_disks && !err; disk++) {
		const struct label *label = &store->members[disk].label;

		stride_map_init(&maps[disk], label->first_stride, label->end_stride);
		err = catalogue_map_strides(store->db, disk, &maps[disk]) ?:
			      take(store, id, disk, &maps[disk], STRIDE_DATA, &desc->shares[disk],
				   descriptor_strides_needed(desc, disk));
	}
	err = err ?: take_for_descriptor(store, id, desc, maps);
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		stride_map_free(&maps[disk]);
	free(maps);
	return err ?: check_playable(store, desc);
}
