/* SPDX-License-Identifier: GPL-2.0 */
/* The time that reserved reads take, if each is made in its own round, in one sweep of its disk. */
#ifndef USERSPACE_SIM_TIMEKEEPER_H
#define USERSPACE_SIM_TIMEKEEPER_H

#include "base/random.h"
#include "model/playback.h"
#include "model/profile.h"

struct timekeeper {
	const struct profile *profiles;
	struct random random;
	u64 head_bytes[MAX_DISKS];
	struct round_reads *rounds; /* a ring */
	u32 ring_rounds;
};

/* No read may be @ring_rounds or more ahead of the round that is swept. */
void timekeeper_init(struct timekeeper *keeper, const struct profile *profiles, u32 ring_rounds,
		     struct random random);
void timekeeper_free(struct timekeeper *keeper);
/* The first copies of a viewing whose first read is in round @start. */
void timekeeper_add(struct timekeeper *keeper, const struct playback *playback, u64 start);
/* Call it for each round in turn. Returns the nanoseconds that all disks together were busy. */
u64 timekeeper_sweep(struct timekeeper *keeper, u64 round);

#endif
