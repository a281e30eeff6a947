// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "store/title.h"

static json_t *describe(const struct store *store, const struct title *title)
{
	const struct descriptor *desc = &title->desc;
	json_t *report = report_entry(store, &title->entry);
	json_t *disks = json_array();

	report_number(report, "peak_round_bytes", sequence_peak(&desc->sequence));
	report_number(report, "lead_rounds", desc->lead_rounds);
	for (u32 i = 0; i < desc->nr_disks; i++) {
		const struct share *share = &desc->shares[i];
		json_t *disk = json_object(), *strides = json_array();

		for (u32 s = 0; s < share->nr_strides; s++)
			json_array_append_new(strides, json_integer(share->strides[s]));
		report_number(disk, "index", i);
		report_number(disk, "bytes", share->blocks * BLOCK_BYTES);
		json_object_set_new(disk, "strides", strides);
		json_array_append_new(disks, disk);
	}
	json_object_set_new(report, "disks", disks);
	json_object_set_new(report, "round_bytes", report_sequence(&desc->sequence));
	return report;
}

static void print_title(const json_t *title)
{
	const json_t *disks = json_object_get(title, "disks");

	printf("name      %s\n", text_at(title, "name"));
	if (json_is_true(json_object_get(title, "damaged")))
		puts("damaged   some of it has no good copy; " HOW_TO_MEND_DAMAGE);
	printf("size      %" PRIu64 " bytes\n", number_at(title, "bytes"));
	printf("length    %s\n", duration_text(title).text);
	printf("a round   %s on average, %s at most\n",
	       size_text(number_at(title, "bytes") / MAX(number_at(title, "rounds"), 1)).text,
	       size_text(number_at(title, "peak_round_bytes")).text);
	printf("striping  %s, read %" PRIu64 " rounds ahead\n", text_at(title, "striping"),
	       number_at(title, "lead_rounds"));
	for (size_t i = 0; i < json_array_size(disks); i++) {
		const json_t *disk = json_array_get(disks, i);

		printf("disk %-4zu %s in %zu strides\n", i,
		       size_text(number_at(disk, "bytes")).text,
		       json_array_size(json_object_get(disk, "strides")));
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
