/* SPDX-License-Identifier: GPL-2.0 */
/* An estimate of how many more viewers of one title a calendar would take. */
#ifndef ADMISSION_HEADROOM_H
#define ADMISSION_HEADROOM_H

#include "model/calendar.h"

struct headroom {
	u32 streams; /* zero only if the next would be refused */
	u32 streams_if_idle;
};

/* It tries one admission, and leaves the calendar's reservations as they were. */
struct headroom headroom_estimate(struct calendar *calendar, const struct demand *demand,
				  u32 interface, u32 lookahead);

#endif
