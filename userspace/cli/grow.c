// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "repair/spares.h"

static void print_grown(const json_t *result)
{
	printf("%s is disk %" PRIu64 ", and the titles are spread over it\n",
	       text_at(result, "device"), number_at(result, "disk"));
}

static int grow_array(struct store *store, const struct replacement *addition)
{
	struct mend rebuild = {}, restripe = { .task = TASK_RESTRIPE };
	json_t *result;

	if (replace_add_disk(store, addition, &rebuild.task) ||
	    rebuild_disk(store, &rebuild, addition->new_path) ||
	    run_task(store, &restripe, "restriping"))
		return -1;
	result = json_object();
	report_number(result, "disk", rebuild.task);
	report_text(result, "device", addition->new_path);
	report_number(result, "restriped_bytes", restripe.checked_bytes);
	return print_result(result, print_grown);
}

static void print_spare(const json_t *result)
{
	printf("%s is a spare\n", text_at(result, "device"));
}

static int add_spare(struct store *store, const struct replacement *addition)
{
	json_t *result;

	if (check_daemon_can_follow(false) || spares_add(store, addition))
		return -1;
	result = json_object();
	report_text(result, "device", addition->new_path);
	return print_result(result, print_spare);
}

int command_grow(char **argv)
{
	static const struct usage usage = {
		"exedra grow", "DISK", 1, 1,
		"Add a disk, and spread the titles over it, in the time that viewers leave.\nIf it is interrupted, exedrad or the same command resumes it."
	};
	struct replacement addition = {};
	const char *force = NULL, *spare = NULL;
	const struct option_spec options[] = {
		{ "spare", NULL, &spare, "keep it empty, to take the place of a disk that fails" },
		OPTION_MODEL(&addition.model),
		{ "force", NULL, &force, "destroy what the disk holds, unless it is in use" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	struct store store;
	int err;

	addition.new_path = *options_parse(argv, &usage, options);
	addition.force = force;
	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = (spare ? add_spare : grow_array)(&store, &addition);
	store_close(&store);
	return err;
}
