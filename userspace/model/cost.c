// SPDX-License-Identifier: GPL-2.0
/*
 * The n seeks of a sweep cover the disk at most once, so they cost most when
 * they are equal: n * track + (full - track) * sqrt(n). Admission needs a sum
 * over reads, and any tangent to sqrt(n) lies above it:
 *
 *	sqrt(n) <= sqrt(t) / 2 + n / (2 * sqrt(t))
 */
#include <math.h>

#include "model/cost.h"

/* Within 25% of sqrt(n) from 4 to 64 extents a round. */
#define TANGENT_EXTENTS 16
#define MOST_FLOOR_PERCENT 5
/* The block layer's default limit. */
#define LONGEST_REQUEST_BYTES (1280 * KIB)
/* The papers charge each request for two extents, whether it has one or two. */
#define PAPER_EXTENTS 2

const char *const accounting_names[] = { "exact", "paper", NULL };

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

	if (accounting == ACCOUNTING_EXACT)
		kept_us += cost_floor_us(profile, round_ms);
	return round_us - MIN(round_us, kept_us);
}

u32 cost_slowed_capacity_us(const struct profile *profile, u32 round_ms, u32 percent)
{
	u64 sweep_us = cost_sweep_us(profile, ACCOUNTING_EXACT);
	u64 all_us =
		(cost_capacity_us(profile, ACCOUNTING_EXACT, round_ms) + sweep_us) * 100 / percent;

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
			      (profile->track_seek_ns + profile->revolution_ns / 2ULL);
		return ns;
	}
	ns = div_round_up(bytes * NS_PER_S, profile_slowest_rate(profile, first_byte, bytes));
	if (approach != APPROACH_CONTINUE)
		ns += seek_ns(profile) + profile->revolution_ns;
	return ns;
}

u64 cost_detour_ns(const struct profile *profile)
{
	return 2ULL * profile->full_seek_ns;
}

/*
 * In a sweep each of a arms returns, and crosses its platters. In strokes, n reads cost up to
 * a + sqrt(a * (n - a)), which is at most (a + 1) / 2 times one arm's 1 + sqrt(n - 1).
 */
double cost_one_arm_seek_ns(double track_ns, double full_ns, u32 arms)
{
	return track_ns + (full_ns - track_ns) * (arms + 1) / 2;
}

double cost_typical_ns(const struct profile *profile, u64 bytes)
{
	return (double)cost_extent_ns(profile, ACCOUNTING_EXACT, APPROACH_FIRST, 0, 0) +
	       (double)bytes * NS_PER_S / (double)profile_mean_rate(profile);
}

/* Never zero, so that it can divide. */
double cost_requests_per_round(const struct profile *profile, enum accounting accounting,
			       u32 round_ms, u64 bytes)
{
	double each_ns =
		accounting == ACCOUNTING_EXACT ?
			cost_typical_ns(profile, bytes) :
			(double)cost_extent_ns(profile, accounting, APPROACH_FIRST, 0, bytes);

	return MAX(cost_capacity_us(profile, accounting, round_ms), 1.0) * NS_PER_US /
	       MAX(each_ns, 1);
}
