// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"
#include "repair/replace.h"

static void print_replaced(const json_t *result)
{
	printf("disk %" PRIu64 " is %s, and is whole\n", number_at(result, "disk"),
	       text_at(result, "device"));
}

static int replace(struct store *store, const struct replacement *replacement)
{
	struct mend mend = {};
	json_t *result;

	if (replace_disk(store, replacement, &mend.task) ||
	    rebuild_disk(store, &mend, replacement->new_path))
		return -1;
	if (mend.lost_blocks)
		return fail("the disk is rebuilt, but %" PRIu64
			    " blocks had no good copy; 'exedra ls' shows the damaged titles",
			    mend.lost_blocks);
	result = json_object();
	report_number(result, "disk", mend.task);
	report_text(result, "device", replacement->new_path);
	report_number(result, "rebuilt_bytes", mend.checked_bytes);
	return print_result(result, print_replaced);
}

int command_replace(char **argv)
{
	static const struct usage usage = {
		"exedra replace", "OLD NEW", 2, 2,
		"Rebuild disk OLD, a number or a device, onto NEW, in the time that is kept for that.\nIf it is interrupted, exedrad or the same command resumes it."
	};
	struct replacement replacement = {};
	const char *force = NULL;
	const struct option_spec options[] = {
		OPTION_MODEL(&replacement.model),
		{ "force", NULL, &force,
		  "destroy what NEW holds, and give up data that has no other copy" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	char **operands = options_parse(argv, &usage, options);
	struct store store;
	int err;

	replacement.old = operands[0];
	replacement.new_path = operands[1];
	replacement.force = force;
	ask_daemon(replacement.shunned);
	ask_daemon_about(replacement.new_path, replacement.served);
	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = replace(&store, &replacement);
	store_close(&store);
	return err;
}
