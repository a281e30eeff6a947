// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>

#include "cli/cli.h"
#include "repair/reshape.h"
#include "repair/spares.h"

static void print_shrunk(const json_t *result)
{
	if (json_is_null(json_object_get(result, "disk")))
		printf("%s is no longer a spare\n", text_at(result, "device"));
	else if (json_is_true(json_object_get(result, "left")))
		printf("disk %" PRIu64 " has left the array, and can be taken out; moved %s\n",
		       number_at(result, "disk"),
		       size_text(number_at(result, "restriped_bytes")).text);
	else
		printf("disk %" PRIu64 " stays in the array\n", number_at(result, "disk"));
}

static int shrink(struct store *store, const char *name, bool leaving)
{
	struct mend restripe = { .task = TASK_RESTRIPE };
	int was_spare = 0;
	json_t *result;
	u32 disk;

	if (replace_find_member(store, name, &disk)) {
		char *why = format_string("%s", error_message());

		was_spare = leaving ? spares_remove(store, name) : 0;
		if (!was_spare)
			was_spare = fail("%s", why);
		free(why);
	} else if (reshape_set_leaving(store, disk, leaving) ||
		   run_task(store, &restripe, "emptying") || store_reload(store)) {
		return -1;
	}
	if (was_spare < 0)
		return -1;
	result = json_object();
	json_object_set_new(result, "disk", was_spare ? json_null() : json_integer(disk));
	report_text(result, "device", was_spare || !isdigit((u8)*name) ? name : NULL);
	json_object_set_new(result, "left", json_boolean(was_spare || store_is_gone(store, disk)));
	report_number(result, "restriped_bytes", restripe.checked_bytes);
	return print_result(result, print_shrunk);
}

int command_shrink(char **argv)
{
	static const struct usage usage = {
		"exedra shrink", "DISK", 1, 1,
		"Empty DISK, a number or a device, so that it can leave, in the time that viewers leave.\nIf it is interrupted, exedrad or the same command resumes it. A spare is given by its device or its UUID."
	};
	const char *cancel = NULL;
	const struct option_spec options[] = {
		{ "cancel", NULL, &cancel, "keep a disk that has not finished leaving" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	const char *name = *options_parse(argv, &usage, options);
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = check_daemon_can_follow(false) ?: shrink(&store, name, !cancel);
	store_close(&store);
	return err;
}
