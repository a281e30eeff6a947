/* SPDX-License-Identifier: GPL-2.0 */
/* What reading costs in disk time. No other file has a formula for it. */
#ifndef MODEL_COST_H
#define MODEL_COST_H

#include "model/profile.h"

enum accounting {
	ACCOUNTING_EXACT, /* an upper bound, which serving relies on */
	ACCOUNTING_PAPER, /* the papers' estimate */
};

extern const char *const accounting_names[];

/* Kept out of every round for other users of the disk: one request's time. */
u32 cost_floor_us(const struct profile *profile, u32 round_ms);
/* The largest request of another program that is sure to fit the floor. */
u64 cost_floor_bytes(const struct profile *profile, u32 round_ms);
/* What a sweep costs before its first read. */
u32 cost_sweep_us(const struct profile *profile, enum accounting accounting);
/* What is left of a round for reads. */
u32 cost_capacity_us(const struct profile *profile, enum accounting accounting, u32 round_ms);
/* Likewise, in reserved time, for a disk that takes @percent of what is reserved on it. */
u32 cost_slowed_capacity_us(const struct profile *profile, u32 round_ms, u32 percent);

/* How an extent stands to the last that the same stream has on this disk in this round. */
enum approach {
	APPROACH_FIRST,
	APPROACH_SEEK,
	APPROACH_CONTINUE,
};

u64 cost_extent_ns(const struct profile *profile, enum accounting accounting,
		   enum approach approach, u64 first_byte, u64 bytes);

/* What it adds to leave a sweep for a read elsewhere, and come back. */
u64 cost_detour_ns(const struct profile *profile);

/* The full seek to put in the profile of a drive whose @arms each have these seeks. */
double cost_one_arm_seek_ns(double track_ns, double full_ns, u32 arms);

/* For comparing disks: a request's exact cost in an average zone, and how many fit a round. */
double cost_typical_ns(const struct profile *profile, u64 bytes);
double cost_requests_per_round(const struct profile *profile, enum accounting accounting,
			       u32 round_ms, u64 bytes);

#endif
