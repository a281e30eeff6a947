/* SPDX-License-Identifier: GPL-2.0 */
/* What reading and writing cost in disk time. No other file has a formula for it. */
#ifndef MODEL_COST_H
#define MODEL_COST_H

#include "model/profile.h"

#define MIN_REQUEST_BYTES (64 * KIB)

enum accounting {
	ACCOUNTING_STATISTICAL, /* a little over the mean, so a sweep may end after its round */
	ACCOUNTING_EXACT, /* an upper bound for each sweep */
	ACCOUNTING_PAPER, /* the papers' estimate */
};

extern const char *const accounting_names[];

#define SERVED_ACCOUNTING_HELP "statistical, or exact for a bound on every sweep (statistical)"
/* One of the two that the daemon can use. A NULL @text leaves it alone. */
int cost_parse_served(const char *what, const char *text, enum accounting *accounting);

/* The most by which a sweep ends after its round. Reads are booked so much sooner. */
u64 cost_overrun_ns(enum accounting accounting);
/* The part of that which a loan may use up. */
u64 cost_lent_overrun_ns(enum accounting accounting);
/* What a read is charged for waiting until its first sector comes round. */
u64 cost_rotation_ns(const struct profile *profile, enum accounting accounting);
/* Rotation alone puts a full disk further behind than this with no more than that @chance. */
u64 cost_backlog_ns(const struct profile *profile, enum accounting accounting, double chance);
/* The same for a chance so small that a disk which is further behind is taken to be slow. */
u64 cost_chance_backlog_ns(const struct profile *profile, enum accounting accounting);

/* Kept for other users of the disk: one request's time. */
u32 cost_floor_us(const struct profile *profile, u32 round_ms);
/* The largest request of another program that is sure to fit the floor. */
u64 cost_floor_bytes(const struct profile *profile, u32 round_ms);
/* What a sweep costs before its first read. */
u32 cost_sweep_us(const struct profile *profile, enum accounting accounting);
/* What is left of a round for reads. */
u32 cost_capacity_us(const struct profile *profile, enum accounting accounting, u32 round_ms);
/* Likewise, in reserved time, for a disk that takes @percent of what is reserved on it. */
u32 cost_slowed_capacity_us(const struct profile *profile, enum accounting accounting, u32 round_ms,
			    u32 percent);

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

/* The most that may be left in the cache of a drive that serves. A flush follows each such burst. */
u64 cost_burst_bytes(const struct profile *profile, u32 round_ms);
/* What it takes to put @bytes on the platters, anywhere on the disk and outside any sweep. */
u64 cost_write_ns(const struct profile *profile, enum accounting accounting, u32 round_ms,
		  u64 bytes);
/* The same to read them. */
u64 cost_lone_read_ns(const struct profile *profile, enum accounting accounting, u64 bytes);
/* The full seek to put in the profile of a drive whose @arms each have these seeks. */
double cost_one_arm_seek_ns(double track_ns, double full_ns, u32 arms);

/* For comparing disks: a request's cost in an average zone, and how many fit a round. */
double cost_typical_ns(const struct profile *profile, enum accounting accounting, u64 bytes);
double cost_requests_per_round(const struct profile *profile, enum accounting accounting,
			       u32 round_ms, u64 bytes);

#endif
