/* SPDX-License-Identifier: GPL-2.0 */
/* Going through every title, to scrub the array or to rebuild a disk. */
#ifndef REPAIR_MEND_H
#define REPAIR_MEND_H

#include "store/progress.h"
#include "store/store.h"

struct mend {
	u32 task;
	/* Called between reads. */
	void (*report)(void *context, u64 done_bytes, u64 total_bytes);
	void *context;

	u64 checked_bytes, repaired_blocks, repaired_records, lost_blocks;
};

/* Goes on from where the task stopped. Returns 1 when it is done, and 0 if another process is at it. */
int mend_run(struct store *store, struct mend *mend);
/* Checks both copies of the read that starts at one block of a title, and repairs or marks. */
int mend_spot(struct store *store, s64 id, u32 block, u32 blocks);

#endif
