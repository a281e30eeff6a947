// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "admission/headroom.h"
#include "cli/cli.h"
#include "store/title.h"

static json_t *describe_share(const struct share *share, u32 index, u32 stride_blocks)
{
	json_t *disk = json_object(), *strides = json_array(), *extents = json_array();
	u64 last = UINT64_MAX;

	for (const struct span *span = share->spans; span && span < share->spans + share->nr_spans;
	     span++) {
		json_t *extent = json_object();

		for (u64 stride = span->start / stride_blocks;
		     stride * stride_blocks < span->start + span->blocks; last = stride++)
			if (stride != last)
				json_array_append_new(strides, json_integer((json_int_t)stride));
		report_number(extent, "first_byte", span->start * BLOCK_BYTES);
		report_number(extent, "bytes", span->blocks * BLOCK_BYTES);
		json_array_append_new(extents, extent);
	}
	report_number(disk, "index", index);
	report_number(disk, "bytes", share->blocks * BLOCK_BYTES);
	json_object_set_new(disk, "strides", strides);
	json_object_set_new(disk, "extents", extents);
	return disk;
}

static json_t *describe(const struct store *store, const struct title *title)
{
	const struct costing costing = store_costing(store);
	const struct descriptor *desc = &title->desc;
	const struct sequence *schedule = title->entry.rounds ? &desc->sequence :
								&(struct sequence){};
	json_t *report = report_entry(store, &title->entry), *disks;

	if (!report)
		return NULL;
	report_number(report, "peak_round_bytes", sequence_peak(schedule));
	report_number(report, "lead_rounds", desc->lead_rounds);
	report_number(report, "most_viewers",
		      schedule->rounds ? headroom_of_disks(desc, &costing) : 0);
	disks = json_array();
	for (u32 i = 0; i < store->nr_disks; i++)
		json_array_append_new(disks,
				      describe_share(i < desc->nr_disks ? &desc->shares[i] :
									  &(struct share){},
						     i, store->array.geometry.stride_blocks));
	json_object_set_new(report, "disks", disks);
	json_object_set_new(report, "round_bytes", report_sequence(schedule));
	return report;
}

static void print_schedule(const json_t *title)
{
	if (!number_at(title, "rounds")) {
		puts("schedule  none, so it is sent in the time that viewers leave");
		return;
	}
	printf("length    %s\n", duration_text(title).text);
	printf("a round   %s on average, %s at most\n",
	       size_text(number_at(title, "bytes") / number_at(title, "rounds")).text,
	       size_text(number_at(title, "peak_round_bytes")).text);
	printf("striping  %s, read %" PRIu64 " rounds ahead\n", text_at(title, "striping"),
	       number_at(title, "lead_rounds"));
	printf("viewers   its disks carry about %" PRIu64 " at once, if they serve nothing else\n",
	       number_at(title, "most_viewers"));
}

static void print_title(const json_t *title)
{
	const json_t *disks = json_object_get(title, "disks");
	time_t modified = (time_t)number_at(title, "modified");

	printf("name      %s\n", text_at(title, "name"));
	if (json_is_true(json_object_get(title, "damaged")))
		puts("damaged   some of it has no good copy; " HOW_TO_MEND_DAMAGE);
	printf("type      %s\n", text_at(title, "content_type"));
	if (number_at(title, "files"))
		printf("files     %" PRIu64 " of the package %s\n", number_at(title, "files"),
		       text_at(title, "package"));
	printf("modified  %s", ctime(&modified) ?: "-\n");
	printf("size      %" PRIu64 " bytes\n", number_at(title, "bytes"));
	printf("takes     %s of the disks, with all its copies and records\n",
	       size_text(number_at(title, "stored_bytes")).text);
	print_schedule(title);
	for (size_t i = 0; i < json_array_size(disks); i++) {
		const json_t *disk = json_array_get(disks, i);

		if (number_at(disk, "bytes"))
			printf("disk %-4zu %s in %zu extents\n", i,
			       size_text(number_at(disk, "bytes")).text,
			       json_array_size(json_object_get(disk, "extents")));
	}
}

int command_info(char **argv)
{
	static const struct usage usage = { "exedra info", "NAME", 1, 1,
					    "Describe a title and where it lies." };
	const struct option_spec options[] = { OPTION_STATE_DIR, OPTION_JSON, {} };
	const char *name = *options_parse(argv, &usage, options);
	json_t *report = NULL;
	struct store store;
	struct title title;

	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return -1;
	if (!title_open_by_name(&store, name, &title)) {
		report = describe(&store, &title);
		title_close(&store, &title);
	}
	store_close(&store);
	return print_result(report, print_title);
}
