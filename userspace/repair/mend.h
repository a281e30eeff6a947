/* SPDX-License-Identifier: GPL-2.0 */
/* The long tasks, which resume: a scrub, the rebuild of a disk, and restriping. */
#ifndef REPAIR_MEND_H
#define REPAIR_MEND_H

#include "base/error.h"
#include "store/progress.h"
#include "store/store.h"

struct mend {
	u32 task;
	/* Called between reads. It may set @gives_way, and the task then fails at once. */
	void (*report)(void *context, u64 done_bytes, u64 total_bytes);
	void *context;
	/* As control_rebuild_part(), or NULL. */
	double (*ask_part)(const char *state_dir);
	const char *state_dir;
	bool gives_way;
	bool awaits_viewers; /* it has failed only because some still read a disk that is leaving */

	u64 checked_bytes, repaired_blocks, repaired_records, lost_blocks;
};

/* Goes on from where the task stopped. Returns 1 when it is done, and 0 if another process is at it. */
int mend_run(struct store *store, struct mend *mend);

static inline int mend_report(struct mend *mend, u64 done_bytes, u64 total_bytes)
{
	mend->report(mend->context, done_bytes, total_bytes);
	return mend->gives_way ? fail("a rebuild comes first") : 0;
}

#endif
