// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "repair/upgrade.h"

static void print_upgraded(const json_t *result)
{
	printf("the array has format %" PRIu64 " %s\n", number_at(result, "format"),
	       json_is_true(json_object_get(result, "converted")) ? "now" : "already");
}

int command_upgrade(char **argv)
{
	static const struct usage usage = {
		"exedra upgrade", NULL, 0, 0,
		"Convert an array of the first release in place, with no copy of its titles. Stop exedrad first.\nIt is safe to interrupt. Afterwards the first release's programs refuse the array."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, OPTION_JSON, {} };
	struct store store;
	int converted;

	options_parse(argv, &usage, options);
	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	converted = upgrade_array(&store);
	store_close(&store);
	if (converted < 0)
		return -1;
	return print_result(json_pack("{sisb}", "format", LATEST_FORMAT, "converted", converted),
			    print_upgraded);
}
