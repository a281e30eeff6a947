// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "repair/pace.h"

/* Time that it could not use, as when viewers were seeking, is made up for if it was so recent. */
#define CATCH_UP_S 60
/* If it has not been held back for so long, it is the disks that set its speed. */
#define TELLING_NS (15 * NS_PER_S)

static void earn(struct pace *pace, u64 now_ns)
{
	pace->credit =
		fmin(pace->credit + pace->rate * (double)(now_ns - pace->counted_ns) / NS_PER_S,
		     pace->binds ? pace->rate * CATCH_UP_S : 0);
	pace->counted_ns = now_ns;
}

void pace_set(struct pace *pace, double rate, bool binds, u64 now_ns)
{
	earn(pace, now_ns);
	if (!pace->rate || binds != pace->binds) {
		pace->free_ns = now_ns;
		pace->free_bytes = 0;
	}
	pace->rate = rate;
	pace->binds = binds;
}

bool pace_allows(struct pace *pace, u64 bytes, u64 now_ns)
{
	earn(pace, now_ns);
	if (pace->binds && pace->credit < 0) {
		pace->free_ns = now_ns;
		pace->free_bytes = 0;
		return false;
	}
	pace->credit -= pace->binds ? (double)bytes : 0;
	pace->free_bytes += bytes;
	return true;
}

double pace_seconds_for(const struct pace *pace, u64 bytes, u64 now_ns)
{
	u64 free_ns = now_ns - pace->free_ns;
	double rate = pace->rate;

	if (free_ns >= TELLING_NS && pace->free_bytes)
		rate = fmin((double)pace->free_bytes * NS_PER_S / (double)free_ns,
			    pace->binds ? rate : INFINITY);
	return (double)bytes / fmax(rate, 1);
}
