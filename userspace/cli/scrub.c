// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cli.h"

static void print_scrubbed(const json_t *result)
{
	printf("checked %s: %" PRIu64 " blocks and %" PRIu64 " records repaired, %" PRIu64
	       " blocks lost\n",
	       size_text(number_at(result, "checked_bytes")).text,
	       number_at(result, "repaired_blocks"), number_at(result, "repaired_records"),
	       number_at(result, "lost_blocks"));
}

static int scrub(struct store *store)
{
	struct mend mend = { .task = TASK_SCRUB };
	struct totals totals = {};
	json_t *result;

	for (u32 i = 0; i < store->nr_disks; i++)
		if (store_is_out(store, i))
			notice("warning: %s, so it is not checked", error_message());
	if (run_task(store, &mend, "scrub") || entries_totals(store->db, &totals))
		return -1;
	result = json_object();
	report_number(result, "checked_bytes", mend.checked_bytes);
	report_number(result, "repaired_blocks", mend.repaired_blocks);
	report_number(result, "repaired_records", mend.repaired_records);
	report_number(result, "lost_blocks", mend.lost_blocks);
	report_number(result, "titles_damaged", totals.damaged);
	print_result(result, print_scrubbed);
	if (totals.damaged)
		return fail("%u titles are damaged; 'exedra ls' shows which", totals.damaged);
	return 0;
}

int command_scrub(char **argv)
{
	static const struct usage usage = {
		"exedra scrub", NULL, 0, 0,
		"Check every copy of every block, and repair it from its mirror or parity, in the time that viewers leave.\nIf it is interrupted, exedrad or the same command resumes it."
	};
	const struct option_spec options[] = { OPTION_STATE_DIR, OPTION_JSON, {} };
	struct store store;
	int err;

	options_parse(argv, &usage, options);
	if (store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	err = scrub(&store);
	store_close(&store);
	return err;
}
