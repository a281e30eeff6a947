// SPDX-License-Identifier: GPL-2.0
/* Running a rebuild or a scrub with a progress bar, or following one that is running. */
#include <unistd.h>

#include "cli/cli.h"

#define FOLLOW_US 500000

static void show(void *name, u64 done_bytes, u64 total_bytes)
{
	print_progress(name, done_bytes, total_bytes);
}

int run_task(struct store *store, struct mend *mend, const char *name)
{
	struct progress progress;
	int done;

	mend->report = show;
	mend->context = (void *)name;
	for (bool told = false; !(done = mend_run(store, mend)); told = true) {
		if (!told)
			notice("another process is at it; following that");
		usleep(FOLLOW_US);
		done = progress_load(store->db, mend->task, &progress);
		if (done <= 0)
			break;
		print_progress(name, progress.done_bytes, progress.total_bytes);
	}
	print_progress_end();
	return done < 0 ? fail("%s; run the command again to resume", error_message()) : 0;
}
