// SPDX-License-Identifier: GPL-2.0
#include "admission/headroom.h"
#include "model/rebuilding.h"
#include "plan/choices.h"
#include "sim/library.h"
#include "store/report.h"

/* The sample title is long enough to lie evenly on the disks. */
#define STRIDES_PER_DISK 24

/* Each partition has viewers of its own. */
static u32 count_viewers(const struct costing *costing, const struct geometry *geometry,
			 const u64 *blocks, u32 round_bytes)
{
	struct disk_range disks;
	u32 viewers = 0;

	for (u32 first = 0; first < costing->nr_disks; first += disks.count) {
		struct striping striping = { STRIPING_AUTO };
		struct sequence sequence;
		struct descriptor desc;

		disks = redundancy_partition(&costing->redundancy, costing->nr_disks, first);
		sequence = sequence_even(MIN(BLOCK_BYTES * STRIDES_PER_DISK *
						     geometry->stride_blocks * disks.count,
					     (u64)round_bytes * MAX_TITLE_ROUNDS),
					 round_bytes);
		if (!layout_title(&desc, &sequence, geometry, costing, &striping, disks, NULL, 0)) {
			for_each_disk(disk, disks)
				library_spread(&desc.shares[disk], desc.stride_blocks,
					       MAX(blocks[disk] / desc.stride_blocks, 1), disk);
			viewers += headroom_of_disks(&desc, costing);
		}
		descriptor_free(&desc);
		free(sequence.round_bytes);
	}
	return viewers;
}

static double rebuild_seconds(const struct costing *costing, u32 round_ms, const u64 *used)
{
	double longest = 0;

	for (u32 disk = 0; disk < costing->nr_disks; disk++)
		longest = MAX(longest, (double)(used[disk] * BLOCK_BYTES) /
					       rebuilding_rate(costing, round_ms, used, disk,
							       DEFAULT_REBUILD_PERCENT / 100.0));
	return longest;
}

static json_t *report_choice(const struct costing *costing, const struct geometry *geometry,
			     const u64 *blocks, u32 round_bytes)
{
	const struct redundancy *redundancy = &costing->redundancy;
	const struct filling all = { redundancy, costing->nr_disks, { 0, costing->nr_disks } };
	u64 fillable[MAX_DISKS], usable = filling_capacity(&all, blocks, fillable), raw = 0;
	u32 group = redundancy_group(redundancy, costing->nr_disks, 0).count;
	json_t *choice = json_object();

	for (u32 disk = 0; disk < costing->nr_disks; disk++)
		raw += blocks[disk];
	report_text(choice, "redundancy", redundancy_names[redundancy->kind]);
	report_number(choice, "usable_bytes", usable * BLOCK_BYTES);
	report_real(choice, "space_usable", (double)usable / (double)MAX(raw, 1));
	report_number(choice, "viewers", count_viewers(costing, geometry, blocks, round_bytes));
	report_number(choice, "viewer_bytes_per_s",
		      (u64)round_bytes * MS_PER_S / geometry->round_ms);
	report_number(choice, "failures_survived", redundancy_failures(redundancy));
	report_number(choice, "group_disks", group < costing->nr_disks ? group : 0);
	json_object_set_new(choice, "guaranteed_under_failure",
			    json_boolean(redundancy_guarantees(redundancy)));
	json_object_set_new(choice, "rebuild_seconds",
			    redundancy_guarantees(redundancy) ?
				    json_integer((json_int_t)rebuild_seconds(costing,
									     geometry->round_ms,
									     fillable)) :
				    json_null());
	return choice;
}

json_t *choices_report(const struct costing *costing, const struct geometry *geometry,
		       const u64 *blocks, u32 round_bytes)
{
	json_t *choices = json_array();

	for (u32 kind = 0; kind < REDUNDANCIES; kind++) {
		bool is_chosen = kind == costing->redundancy.kind;
		struct costing other = *costing;
		json_t *choice;

		if (!is_chosen &&
		    redundancy_parse(&other.redundancy,
				     &(struct redundancy_settings){ redundancy_names[kind] },
				     costing->nr_disks))
			continue;
		choice = report_choice(&other, geometry, blocks, round_bytes);
		json_object_set_new(choice, "chosen", json_boolean(is_chosen));
		json_array_append_new(choices, choice);
	}
	return choices;
}
