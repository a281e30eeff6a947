/* SPDX-License-Identifier: GPL-2.0 */
/* Keeping slack for the reads that a booking has missed, because it starts in the past. */
#ifndef ADMISSION_ARREARS_H
#define ADMISSION_ARREARS_H

#include "admission/state.h"

struct arrears {
	u32 disk_us[MAX_DISKS];
};

/* Adds up the first @rounds of @playback, and returns whether the next rounds have time for them. */
bool arrears_fit(const struct admission *admission, struct arrears *arrears, struct playable *title,
		 const struct playback *playback, s64 rounds);
/* Takes that time in the calendar, so that no other booking does. */
void arrears_charge(struct admission *admission, const struct arrears *arrears);

#endif
