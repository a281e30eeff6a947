// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "model/strides.h"
#include "store/format.h"

int command_format(char **argv)
{
	static const struct usage usage = { "exedra format", "DISK...", 1, MAX_DISKS,
					    "Make an array of whole disks or partitions." };
	const char *striping = NULL, *stride = NULL, *force = NULL;
	struct redundancy_settings redundancy = {};
	struct format format = {};
	const struct option_spec options[] = {
		{ "striping", "POLICY", &striping, STRIPING_HELP " (auto)" },
		OPTION_REDUNDANCY(&redundancy.kind),
		OPTION_PLACEMENT(&redundancy.placement),
		OPTION_RESERVATION(&redundancy.reservation),
		OPTION_REPLICA_GROUP(&redundancy.group),
		OPTION_DECLUSTER(&redundancy.decluster),
		{ "stride", "SIZE", &stride, "the unit of space (by the disks' speed)" },
		OPTION_PARTITION(&redundancy.partition),
		OPTION_MODEL(&format.model),
		{ "force", NULL, &force, "destroy what the disks hold, unless they are in use" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};

	format.paths = options_parse(argv, &usage, options);
	format.force = force;
	while (format.paths[format.nr_disks])
		format.nr_disks++;
	if (striping_parse(striping, &format.striping) ||
	    strides_parse(stride, &format.stride_bytes) ||
	    redundancy_parse(&format.redundancy, &redundancy, format.nr_disks))
		return -1;
	if (format.redundancy.kind == REDUNDANCY_NONE &&
	    (redundancy.placement || redundancy.reservation || redundancy.group ||
	     redundancy.decluster))
		return fail(
			"--placement, --reservation, --replica-group and --decluster need --redundancy mirror");
	redundancy_warn(&format.redundancy);
	return format_array(option_state_dir, &format) ?:
		       print_result(report_stored_array(), print_array);
}
