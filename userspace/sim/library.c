// SPDX-License-Identifier: GPL-2.0
#include <malloc.h>
#include <math.h>

#include "base/units.h"
#include "base/error.h"
#include "model/layout.h"
#include "model/sizing.h"
#include "model/strides.h"
#include "sim/library.h"

static u32 strides_of(const struct scenario *scenario, u32 disk)
{
	return scenario->profiles[disk].bytes / (scenario->geometry.stride_blocks * BLOCK_BYTES);
}

void library_spread(struct share *share, u32 stride_blocks, u32 disk_strides, u64 seed)
{
	while (share_lacks(share)) {
		struct stride_map map;

		stride_map_init(&map, 0, disk_strides);
		stride_map_allocate(&map, share, stride_blocks, seed);
		stride_map_free(&map);
	}
}

static int store_title(struct stored_title *title, const struct scenario *scenario,
		       struct partition_loads *loads, u32 id)
{
	const struct workload_title *source =
		&scenario->workload.titles[id % scenario->workload.count];
	double popularity = popularity_of(&scenario->popularity, id);
	struct disk_range disks = layout_choose_partition(&scenario->costing,
							  scenario->geometry.round_ms, loads,
							  &source->sequence, popularity);
	struct descriptor *desc = &title->desc;

	loads->popularity[disks.first] += popularity;
	title->name = source->name;
	title->first_disk = disks.first;
	title->striping = scenario->striping;
	if (layout_title(desc, &source->sequence, &scenario->geometry, &scenario->costing,
			 &title->striping, disks, NULL, id))
		return -1;
	for (u32 disk = 0; disk < desc->nr_disks; disk++)
		library_spread(&desc->shares[disk], desc->stride_blocks,
			       MAX((u32)(strides_of(scenario, disk) * scenario->fill), 1),
			       id + disk);
	sizing_cut(&title->cut, desc, &scenario->costing);
	playback_init(&title->playback, &title->cut, 0, desc->bytes);
	if (scenario->costing.accounting != ACCOUNTING_PAPER)
		playback_cut_head(&title->playback);
	demand_init(&title->demand, &title->playback, &scenario->costing);
	if (scenario->costing.accounting != ACCOUNTING_PAPER)
		need_init(&title->need, &title->demand, &scenario->costing, &scenario->capacity);
	return 0;
}

static double heap_bytes(void)
{
	struct mallinfo2 heap = mallinfo2();

	return (double)(heap.uordblks + heap.hblkhd);
}

/* The first titles show what their repeats will take. */
static int check_room(u32 titles, double bytes_each)
{
	if (titles * bytes_each <= (double)memory_limit())
		return 0;
	return fail(
		"simulating %u such titles would take %s of memory, and a simulation may have %s here; at most %.0f fit",
		titles, size_text((u64)(titles * bytes_each)).text, size_text(memory_limit()).text,
		floor((double)memory_limit() / bytes_each));
}

int library_fill(struct library *library, const struct scenario *scenario)
{
	struct partition_loads loads = {};
	double before;

	library->count = scenario->popularity.titles;
	library->titles = allocate(library->count, sizeof(*library->titles));
	before = heap_bytes();
	for (u32 i = 0; i < library->count; i++) {
		if (store_title(&library->titles[i], scenario, &loads, i))
			return fail("cannot store %s: %s", library->titles[i].name,
				    error_message());
		if (i + 1 == scenario->workload.count &&
		    check_room(library->count, fdim(heap_bytes(), before) / (i + 1)))
			return -1;
	}
	return 0;
}

void library_free(struct library *library)
{
	for (u32 i = 0; i < library->count; i++) {
		need_free(&library->titles[i].need);
		demand_free(&library->titles[i].demand);
		sizing_free(&library->titles[i].cut);
		descriptor_free(&library->titles[i].desc);
	}
	free(library->titles);
}

double library_space_used(const struct library *library, const struct scenario *scenario)
{
	double most = 0;

	for (u32 disk = 0; disk < scenario->geometry.nr_disks; disk++) {
		double blocks = 0;

		for (u32 i = 0; i < library->count; i++)
			blocks += library->titles[i].desc.shares[disk].blocks;
		most = MAX(most,
			   blocks / scenario->geometry.stride_blocks / strides_of(scenario, disk));
	}
	return most;
}

double library_space_usable(const struct library *library)
{
	double own = 0, stored = 0;

	for (const struct stored_title *title = library->titles;
	     title < library->titles + library->count; title++) {
		own += title->desc.blocks;
		for (u32 disk = 0; disk < title->desc.nr_disks; disk++)
			stored += title->desc.shares[disk].blocks;
	}
	return own / stored;
}
