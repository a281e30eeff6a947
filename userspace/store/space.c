// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/units.h"
#include "model/calendar.h"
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

/* Both copies are in one replica group, of which only one disk may fail. */
static int take_for_descriptor(struct store *store, s64 id, const struct descriptor *desc,
			       struct stride_map *maps)
{
	struct record_writer record;
	struct disk_range partition = store_partition(store, desc->pieces->disk[PRIMARY]);
	u32 count, last = NO_DISK;
	int err = 0;

	descriptor_encode(desc, &record);
	count = div_round_up(record.length, stride_bytes(&store->array));
	free(record.data);
	if (count > MAX_DESCRIPTOR_STRIDES)
		return fail("it is too large for this array; format with a larger --stride");
	for (u32 copy = 0; copy < MIN(DESCRIPTOR_COPIES, partition.count) && !err; copy++) {
		struct disk_range among = copy ? store_group(store, last) : partition;
		u32 emptiest = among.first + (among.first == last);
		struct share share = {};

		for (u32 disk = among.first; disk < among.first + among.count; disk++)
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
	const struct costing costing = store_costing(store);
	struct playback playback;
	struct demand demand;
	bool fits;

	playback_init(&playback, desc, 0, desc->bytes);
	demand_init(&demand, &playback, &costing);
	fits = calendar_fits_alone(&demand, &costing, desc->round_ms);
	demand_free(&demand);
	if (fits)
		return 0;
	return fail(
		"one viewer would need more than a round of one disk; spread it with --striping fixed:1M");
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
