/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Comparing a disk's measured time with what was reserved or lent on it. A disk that takes longer
 * than chance explains is slower than its profile. It is then given only as much as it can do at
 * its real pace, and no new viewer until it is below that.
 */
#ifndef ADMISSION_DISK_SPEED_H
#define ADMISSION_DISK_SPEED_H

#include "model/cost.h"

struct disk_speed {
	u64 reserved_us, busy_us; /* summed over the rounds so far */
	u64 measured_us; /* what reserved_us was when busy_us was last read */
	u64 sample_reserved_us, sample_busy_us; /* since the last verdict */
	s64 behind_us; /* the largest sum of measured less reserved time, from any round up to now */
	u64 judged_round;
	u64 allowed_us; /* of that, by chance; admission sets it */
	bool running_over; /* the last round's reads have not all ended; admission sets it */
	u32 percent; /* that verdict: measured over reserved time, or zero */
};

/* As @round begins. @busy_us is the disk's total. A disk that is not @in_use is not judged. */
void disk_speed_measure(struct disk_speed *speed, u64 busy_us, bool in_use, u64 round,
			u32 round_ms);
/* What the calendar may give out of each round. */
u32 disk_speed_capacity_us(const struct disk_speed *speed, const struct profile *profile,
			   enum accounting accounting, u32 round_ms);
/* The longest that the disk would take over what its profile bounds by @ns. */
u64 disk_speed_stretch(const struct disk_speed *speed, u64 ns);

#endif
