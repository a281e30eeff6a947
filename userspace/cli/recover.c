// SPDX-License-Identifier: GPL-2.0
#include "cli/cli.h"
#include "repair/recover.h"

int command_recover(char **argv)
{
	static const struct usage usage = {
		"exedra recover", "[DISK...]", 0, MAX_DISKS,
		"Rebuild a lost catalogue from the disks, which it only reads. Name them if there are several arrays."
	};
	const char *force = NULL;
	const struct option_spec options[] = {
		{ "force", NULL, &force,
		  "set aside a catalogue that is there, and go on with two disks out" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	struct recovery recovery = { .paths = options_parse(argv, &usage, options) };

	recovery.force = force;
	if (recover_array(option_state_dir, &recovery) ||
	    print_result(report_stored_array(NULL), print_array))
		return -1;
	return recovery.lost_titles ?
		       fail("%u titles could not be recovered", recovery.lost_titles) :
		       0;
}
