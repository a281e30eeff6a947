// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "cli/cli.h"
#include "store/control.h"
#include "store/replace.h"

#define DAEMON_TRIES 60
#define DAEMON_WAIT_US 500000

static void print_replaced(const json_t *result)
{
	printf("disk %" PRIu64 " is %s, and is whole\n", number_at(result, "disk"),
	       text_at(result, "device"));
}

static void ask_daemon(bool shunned[MAX_DISKS])
{
	json_t *report = NULL, *disks;

	control_ask(option_state_dir, "status", &report);
	disks = json_object_get(report, "disks");
	for (size_t i = 0; i < MAX_DISKS; i++)
		shunned[i] = i < json_array_size(disks) &&
			     strcmp(text_at(json_array_get(disks, i), "state"), "ok");
	json_decref(report);
}

/* Another disk may fail only once a running daemon reads this one. */
static void wait_for_daemon(u32 disk)
{
	for (int i = 0; i < DAEMON_TRIES; i++) {
		bool shunned[MAX_DISKS];

		ask_daemon(shunned);
		if (!shunned[disk])
			return;
		usleep(DAEMON_WAIT_US);
	}
	notice("warning: exedrad has not taken the disk; see its log");
}

static int replace(struct store *store, const struct replacement *replacement)
{
	struct mend mend = {};
	json_t *result;

	if (replace_disk(store, replacement, &mend.task) ||
	    run_task(store, &mend, replacement->new_path))
		return -1;
	if (store_reload(store) || !store_device(store, mend.task))
		return -1;
	wait_for_daemon(mend.task);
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
		"Rebuild disk OLD, a number or a device, onto NEW, in the time that viewers leave.\nIf it is interrupted, exedrad or the same command resumes it."
	};
	struct replacement replacement = {};
	const char *force = NULL;
	const struct option_spec options[] = {
		{ "model", "NAME", &replacement.model,
		  "the new disk's timing: cheetah or nearline (by size)" },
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
	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = replace(&store, &replacement);
	store_close(&store);
	return err;
}
