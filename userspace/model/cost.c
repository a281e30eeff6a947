// SPDX-License-Identifier: GPL-2.0
/*
 * The n seeks of a sweep cover the disk at most once, so they cost most when
 * they are equal: n * track + (full - track) * sqrt(n). Admission needs a sum
 * over reads, and any tangent to sqrt(n) lies above it:
 *
 *	sqrt(n) <= sqrt(t) / 2 + n / (2 * sqrt(t))
 *
 * After its seek, a read waits for a part U of a revolution R, which is even from 0 to 1. Exact
 * accounting charges all of R. Statistical accounting charges a * R, so a full sweep may run over,
 * and the next starts late. The backlog then is the largest sum of (U - a) * R over the last so
 * many reads. For t = 24 * (a - 1/2),
 *
 *	E exp(t * (U - a)) <= exp(t * t / 24 - t * (a - 1/2)) = 1
 *
 * so by Doob's inequality the backlog is over x with a chance of at most exp(-t * x / R), however
 * many reads a round has, and however long the disk has been full.
 */
#include <math.h>

#include "base/units.h"
#include "model/cost.h"

/* Within 25% of sqrt(n) from 4 to 64 extents a round. */
#define TANGENT_EXTENTS 16
#define MOST_FLOOR_PERCENT 5
/* The block layer's default limit. */
#define LONGEST_REQUEST_BYTES (1280 * KIB)
/* The papers charge each request for two extents, whether it has one or two. */
#define PAPER_EXTENTS 2
/* A sweep is later than this with at most that chance. */
#define OVERRUN_NS (400 * NS_PER_MS)
#define OVERRUN_CHANCE 1e-12
/* That a sound disk is called slow at one verdict. */
#define FALSE_VERDICT_CHANCE 1e-6
/* Enough for the first bytes of a few seeks in a round that is full. */
#define LENT_OVERRUN_NS (100 * NS_PER_MS)
/* The request of another program that has gone before the backlog began. */
#define FOREIGN_OVERRUN_NS (50 * NS_PER_MS)
/* While a disk is behind, the module lets another program have one request in so many rounds. */
#define FLOOR_ROUNDS 4
/* A burst that spills into a sweep is then no longer than the time that is kept for other programs. */
#define BURSTS_IN_ROUND 20
/* Twice the reciprocal of the variance of U. */
#define TILT_PER_SURPLUS 24

const char *const accounting_names[] = { "statistical", "exact", "paper", NULL };

int cost_parse_served(const char *what, const char *text, enum accounting *accounting)
{
	const char *const served[] = { accounting_names[ACCOUNTING_STATISTICAL],
				       accounting_names[ACCOUNTING_EXACT], NULL };
	u32 index = *accounting;
	int err = parse_choice(what, text, served, &index);

	*accounting = index;
	return err;
}

u64 cost_overrun_ns(enum accounting accounting)
{
	return accounting == ACCOUNTING_STATISTICAL ? OVERRUN_NS : 0;
}

u64 cost_lent_overrun_ns(enum accounting accounting)
{
	return accounting == ACCOUNTING_STATISTICAL ? LENT_OVERRUN_NS : 0;
}

u64 cost_rotation_ns(const struct profile *profile, enum accounting accounting)
{
	double revolution = profile->revolution_ns;
	double tilt = -log(OVERRUN_CHANCE) * revolution /
		      (OVERRUN_NS - LENT_OVERRUN_NS - FOREIGN_OVERRUN_NS);

	if (accounting != ACCOUNTING_STATISTICAL)
		return profile->revolution_ns / (accounting == ACCOUNTING_PAPER ? 2 : 1);
	return (u64)ceil(revolution * MIN(0.5 + tilt / TILT_PER_SURPLUS, 1));
}

u64 cost_backlog_ns(const struct profile *profile, enum accounting accounting, double chance)
{
	double revolution = profile->revolution_ns;
	double charged = (double)cost_rotation_ns(profile, accounting);

	if (charged >= revolution)
		return 0;
	return (u64)(-log(chance) * revolution / (TILT_PER_SURPLUS * (charged / revolution - 0.5)));
}

u64 cost_chance_backlog_ns(const struct profile *profile, enum accounting accounting)
{
	return cost_backlog_ns(profile, accounting, FALSE_VERDICT_CHANCE);
}

static u64 worst_access_ns(const struct profile *profile)
{
	return (u64)profile->full_seek_ns + profile->revolution_ns;
}

u32 cost_floor_us(const struct profile *profile, u32 round_ms)
{
	u64 request_ns = worst_access_ns(profile) +
			 div_round_up(LONGEST_REQUEST_BYTES * NS_PER_S, profile_min_rate(profile));

	return MIN(div_round_up(request_ns, NS_PER_US),
		   round_ms * US_PER_MS * MOST_FLOOR_PERCENT / 100);
}

u64 cost_floor_bytes(const struct profile *profile, u32 round_ms)
{
	u64 floor_ns = cost_floor_us(profile, round_ms) * NS_PER_US;
	u64 access_ns = worst_access_ns(profile);

	return (floor_ns - MIN(floor_ns, access_ns)) * profile_min_rate(profile) / NS_PER_S;
}

static double stroke_ns(const struct profile *profile)
{
	return profile->full_seek_ns - profile->track_seek_ns;
}

/* The tangent's slope. */
static u64 seek_ns(const struct profile *profile)
{
	return profile->track_seek_ns + (u64)ceil(stroke_ns(profile) / (2 * sqrt(TANGENT_EXTENTS)));
}

u32 cost_sweep_us(const struct profile *profile, enum accounting accounting)
{
	if (accounting == ACCOUNTING_PAPER)
		return div_round_up(2ULL * profile->full_seek_ns, NS_PER_US);
	/* The tangent's constant term, and the arm's return in place of the first read's seek. */
	return div_round_up((u64)ceil(stroke_ns(profile) * sqrt(TANGENT_EXTENTS) / 2) +
				    profile->full_seek_ns - seek_ns(profile),
			    NS_PER_US);
}

u32 cost_capacity_us(const struct profile *profile, enum accounting accounting, u32 round_ms)
{
	u32 round_us = round_ms * US_PER_MS;
	u32 kept_us = cost_sweep_us(profile, accounting);

	if (accounting != ACCOUNTING_PAPER)
		kept_us += cost_floor_us(profile, round_ms) /
			   (accounting == ACCOUNTING_STATISTICAL ? FLOOR_ROUNDS : 1);
	return round_us - MIN(round_us, kept_us);
}

u32 cost_slowed_capacity_us(const struct profile *profile, enum accounting accounting, u32 round_ms,
			    u32 percent)
{
	u64 sweep_us = cost_sweep_us(profile, accounting);
	u64 all_us = (cost_capacity_us(profile, accounting, round_ms) + sweep_us) * 100 / percent;

	return all_us - MIN(all_us, sweep_us);
}

u64 cost_extent_ns(const struct profile *profile, enum accounting accounting,
		   enum approach approach, u64 first_byte, u64 bytes)
{
	u64 ns;

	if (accounting == ACCOUNTING_PAPER) {
		ns = div_round_up(bytes * NS_PER_S, profile_min_rate(profile));
		if (approach == APPROACH_FIRST)
			ns += PAPER_EXTENTS *
			      (profile->track_seek_ns + cost_rotation_ns(profile, accounting));
		return ns;
	}
	ns = div_round_up(bytes * NS_PER_S, profile_slowest_rate(profile, first_byte, bytes));
	if (approach != APPROACH_CONTINUE)
		ns += seek_ns(profile) + cost_rotation_ns(profile, accounting);
	return ns;
}

u64 cost_detour_ns(const struct profile *profile)
{
	return 2ULL * profile->full_seek_ns;
}

u64 cost_burst_bytes(const struct profile *profile, u32 round_ms)
{
	u64 bytes = profile_min_rate(profile) * round_ms / MS_PER_S / BURSTS_IN_ROUND;

	return MAX(bytes - bytes % MIN_REQUEST_BYTES, MIN_REQUEST_BYTES);
}

u64 cost_lone_read_ns(const struct profile *profile, enum accounting accounting, u64 bytes)
{
	return profile_typical_access_ns(profile) - profile->revolution_ns / 2 +
	       cost_rotation_ns(profile, accounting) +
	       div_round_up(bytes * NS_PER_S, profile_min_rate(profile));
}

/*
 * Other requests come between two bursts, so each has a seek of its own. If none does, it has missed
 * its sector during the flush, and waits for a whole revolution.
 */
u64 cost_write_ns(const struct profile *profile, enum accounting accounting, u32 round_ms,
		  u64 bytes)
{
	u64 further = div_round_up(bytes, cost_burst_bytes(profile, round_ms)) - 1;

	return cost_lone_read_ns(profile, accounting, bytes) +
	       further * MAX(cost_lone_read_ns(profile, accounting, 0), profile->revolution_ns);
}

/*
 * In a sweep each of a arms returns, and crosses its platters. In strokes, n reads cost up to
 * a + sqrt(a * (n - a)), which is at most (a + 1) / 2 times one arm's 1 + sqrt(n - 1).
 */
double cost_one_arm_seek_ns(double track_ns, double full_ns, u32 arms)
{
	return track_ns + (full_ns - track_ns) * (arms + 1) / 2;
}

double cost_typical_ns(const struct profile *profile, enum accounting accounting, u64 bytes)
{
	if (accounting == ACCOUNTING_PAPER)
		return (double)cost_extent_ns(profile, accounting, APPROACH_FIRST, 0, bytes);
	return (double)cost_extent_ns(profile, accounting, APPROACH_FIRST, 0, 0) +
	       (double)bytes * NS_PER_S / (double)profile_mean_rate(profile);
}

/* Never zero, so that it can divide. */
double cost_requests_per_round(const struct profile *profile, enum accounting accounting,
			       u32 round_ms, u64 bytes)
{
	return MAX(cost_capacity_us(profile, accounting, round_ms), 1.0) * NS_PER_US /
	       MAX(cost_typical_ns(profile, accounting, bytes), 1);
}
