/* SPDX-License-Identifier: GPL-2.0 */
/* What the daemon asks of the mender, the helper that writes to disks. */
#ifndef PROTOCOL_ERRAND_H
#define PROTOCOL_ERRAND_H

#include "base/base.h"

struct errand {
	s64 title; /* whose blocks are to be repaired, or zero to resume the task */
	u32 block, blocks;
	u32 task;
	u32 wants_spare; /* if not zero, a spare is to take the bay of the task's disk first */
	u64 generation; /* of the roster */
};

#define TURNOUT_TITLES 128

/* The viewers who have been admitted since the last of these. Its length tells it from an errand. */
struct turnout {
	u32 count;
	u32 ends_period; /* if not zero, it is time to move what is popular */
	struct title_turnout {
		u64 digest;
		s64 id;
		u64 viewers;
	} titles[TURNOUT_TITLES];
};

#endif
