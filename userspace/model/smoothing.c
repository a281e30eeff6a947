// SPDX-License-Identifier: GPL-2.0
/*
 * The result is a string pulled taut between the two bounds: it runs straight
 * for as long as it can, and bends only where it touches one.
 */
#include "model/smoothing.h"

/* A straight run may end early, which keeps the work linear. */
#define LONGEST_RUN 256

struct slope {
	u64 rise;
	u32 run;
};

static bool is_steeper(struct slope a, struct slope b)
{
	return a.rise * b.run > b.rise * a.run;
}

/* The next straight run from @round, before which @done has been read. */
static struct slope next_run(const u64 *due, u32 rounds, u32 early, u32 round, u64 done)
{
	struct slope least = { 0, 1 }, most = { 1, 0 };

	for (u32 run = 1; run <= MIN(rounds - round, LONGEST_RUN); run++) {
		u32 end = round + run - 1;
		struct slope low = { due[end] - MIN(done, due[end]), run };
		struct slope high = { due[MIN(end + early, rounds - 1)] - done, run };

		if (is_steeper(low, most))
			return most;
		if (is_steeper(least, high))
			break;
		if (!is_steeper(least, low))
			least = low;
		if (!is_steeper(high, most))
			most = high;
	}
	return least;
}

u64 *smooth(const u64 *due, u32 rounds, u32 early)
{
	u64 *totals = allocate(rounds, sizeof(*totals));
	u64 done = 0;

	for (u32 round = 0; round < rounds;) {
		struct slope slope = next_run(due, rounds, early, round, done);

		for (u32 i = 1; i <= slope.run; i++)
			totals[round++] = done + div_round_up(slope.rise * i, slope.run);
		done += slope.rise;
	}
	return totals;
}
