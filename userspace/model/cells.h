/* SPDX-License-Identifier: GPL-2.0 */
/* The calendar's layout in memory, which calendar.c and booking.c share. */
#ifndef MODEL_CELLS_H
#define MODEL_CELLS_H

#include <assert.h>

#include "model/calendar.h"

/* Makes the vectors hold every round before @end_round. */
void calendar_reach(struct calendar *calendar, u64 end_round);

static inline size_t slot(const struct calendar *calendar, u64 round)
{
	return round & (calendar->horizon - 1);
}

/*
 * A stream that reads in every round moves on by one disk in each. So do the vectors of disk
 * time, and so admitting it walks along one of them instead of across them all.
 */
static inline u32 *diagonal_cell(const struct calendar *calendar, u64 round, u32 diagonal)
{
	u32 disks = calendar->capacity.nr_disks;

	diagonal -= diagonal >= disks ? disks : 0;
	return &calendar->disk_us[((size_t)diagonal * calendar->horizon + slot(calendar, round)) *
				  calendar->capacity.cases];
}

/* What to add to a disk, or to a demand's diagonal, for its diagonal at @round. */
static inline u32 shift_at(const struct calendar *calendar, u64 round)
{
	return calendar->capacity.nr_disks - round % calendar->capacity.nr_disks;
}

/* A disk's own failure adds nothing to it, so the least of its cases is what it always has. */
static inline u32 least_case(const struct calendar *calendar, const u32 *cell)
{
	u32 least = UINT32_MAX;

	for (u32 i = 0; i < calendar->capacity.cases; i++)
		least = MIN(least, cell[i]);
	return least;
}

static inline u32 mean_case(const struct calendar *calendar, const u32 *cell)
{
	u64 sum = 0;

	for (u32 i = 0; i < calendar->capacity.cases; i++)
		sum += cell[i];
	return sum / MAX(calendar->capacity.cases, 1);
}

static inline u32 worst_pair(const struct calendar *calendar, const u32 *cell)
{
	u32 worst = 0, second = 0;

	for (u32 i = 0; i < calendar->capacity.cases; i++) {
		second = MAX(second, MIN(worst, cell[i]));
		worst = MAX(worst, cell[i]);
	}
	return worst + (second - least_case(calendar, cell));
}

static inline u32 worst_case(const struct calendar *calendar, const u32 *cell)
{
	u32 worst = 0;

	if (calendar->capacity.pairs)
		return worst_pair(calendar, cell);
	for (u32 i = 0; i < calendar->capacity.cases; i++)
		worst = MAX(worst, cell[i]);
	return worst;
}

/* Adds with a @negate of zero, and subtracts with one of all ones. Returns the most that it leaves. */
static inline u32 cell_add(const struct calendar *calendar, u32 *cell, u32 failure, u32 us,
			   u32 negate)
{
	assert(!negate ||
	       cell[calendar->capacity.cases == 1 || failure == EVERY_CASE ? 0 : failure] >= us);
	us = (us ^ negate) - negate;
	if (calendar->capacity.cases == 1)
		return *cell += us;
	if (failure != EVERY_CASE) {
		cell[failure] += us;
		return calendar->capacity.pairs ? worst_pair(calendar, cell) : cell[failure];
	}
	for (u32 i = 0; i < calendar->capacity.cases; i++)
		cell[i] += us;
	return worst_case(calendar, cell);
}

#endif
