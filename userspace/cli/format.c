// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "store/format.h"

int command_format(char **argv)
{
	static const struct usage usage = { "exedra format", "DISK...", 1, MAX_DISKS,
					    "Make an array of whole disks or partitions." };
	static const char *const redundancies[] = { "none", NULL };
	const char *striping = NULL, *stride = NULL, *force = NULL, *redundancy = NULL;
	struct format format = {};
	const struct option_spec options[] = {
		{ "striping", "POLICY", &striping, STRIPING_HELP " (auto)" },
		{ "redundancy", "KIND", &redundancy, "none" },
		{ "stride", "SIZE", &stride, "the unit of space (by the disks' speed)" },
		{ "model", "NAME", &format.model,
		  "the disks' timing: cheetah or nearline (by size)" },
		{ "force", NULL, &force, "destroy what the disks hold, unless they are in use" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	struct store store;
	u32 choice;
	int err;

	format.paths = options_parse(argv, &usage, options);
	format.force = force;
	while (format.paths[format.nr_disks])
		format.nr_disks++;
	if (striping_parse(striping, &format.striping) ||
	    parse_choice("--redundancy", redundancy, redundancies, &choice) ||
	    strides_parse(stride, &format.stride_bytes) ||
	    format_array(option_state_dir, &format) ||
	    store_open(&store, option_state_dir, STORE_READ))
		return -1;
	err = print_result(report_array(&store), print_array);
	store_close(&store);
	return err;
}
