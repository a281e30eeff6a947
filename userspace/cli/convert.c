// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "repair/reshape.h"

static void print_converted(const json_t *result)
{
	print_redundancy("redundancy ", result);
	printf("restriped  %s\n", size_text(number_at(result, "restriped_bytes")).text);
}

static int convert(struct store *store, const char *kind, const char *pieces)
{
	struct mend restripe = { .task = TASK_RESTRIPE };
	struct redundancy wanted = {};
	json_t *result;

	if (redundancy_parse_kind(&wanted, kind, pieces) ||
	    check_daemon_can_follow(redundancy_parities(&wanted)) ||
	    reshape_convert(store, kind, pieces) || run_task(store, &restripe, "converting") ||
	    store_reload(store))
		return -1;
	result = json_object();
	report_redundancy(result, &store->redundancy);
	report_number(result, "restriped_bytes", restripe.checked_bytes);
	return print_result(result, print_converted);
}

int command_convert(char **argv)
{
	static const struct usage usage = {
		"exedra convert", "KIND", 1, 1,
		"Give the array another redundancy, mirror, parity or parity2, in the time that viewers leave.\nIf it is interrupted, exedrad or the same command resumes it."
	};
	const char *pieces = NULL;
	const struct option_spec options[] = {
		OPTION_STRIPE_PIECES(&pieces), OPTION_STATE_DIR, OPTION_JSON, {}
	};
	const char *kind = *options_parse(argv, &usage, options);
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = convert(&store, kind, pieces);
	store_close(&store);
	return err;
}
