/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping a rebuild to the part of the disks' time that the daemon has for it, and telling when it will end. */
#ifndef REPAIR_PACE_H
#define REPAIR_PACE_H

#include "base/base.h"

/* It starts zeroed. Times are of any one clock. */
struct pace {
	double rate; /* in bytes a second, that the part allows */
	bool binds; /* it does not if the disks have nothing else to do */
	double credit; /* bytes that may be begun now */
	u64 counted_ns;
	u64 free_ns, free_bytes; /* when it was last held back, and what it has begun since */
};

void pace_set(struct pace *pace, double rate, bool binds, u64 now_ns);
/* Returns whether so many @bytes may be begun now, and if so counts them. */
bool pace_allows(struct pace *pace, u64 bytes, u64 now_ns);
double pace_seconds_for(const struct pace *pace, u64 bytes, u64 now_ns);

#endif
