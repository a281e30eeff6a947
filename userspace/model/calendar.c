// SPDX-License-Identifier: GPL-2.0
#include "model/calendar.h"

#define FIRST_HORIZON 64

const char *const resource_names[] = { "none", "disk", "buffer", "network", NULL };

static size_t slot(const struct calendar *calendar, u64 round)
{
	return round & (calendar->horizon - 1);
}

/* Moves @count vectors that lie end to end to longer ones. */
static void lengthen(const struct calendar *calendar, u32 **vectors, size_t count, u32 horizon)
{
	u32 *longer = allocate(count * horizon, sizeof(u32));

	for (size_t i = 0; i < count; i++)
		for (u64 round = calendar->now; round < calendar->now + calendar->horizon; round++)
			longer[i * horizon + (round & (horizon - 1))] =
				(*vectors)[i * calendar->horizon + slot(calendar, round)];
	free(*vectors);
	*vectors = longer;
}

static void reach(struct calendar *calendar, u64 end_round)
{
	u32 horizon = MAX(calendar->horizon, FIRST_HORIZON);

	while (calendar->now + horizon < end_round)
		horizon *= 2;
	if (horizon == calendar->horizon)
		return;
	lengthen(calendar, &calendar->disk_us, calendar->capacity.nr_disks, horizon);
	lengthen(calendar, &calendar->buffer_blocks, 1, horizon);
	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++)
		lengthen(calendar, &calendar->network_kib[i], 1, horizon);
	calendar->horizon = horizon;
}

void calendar_init(struct calendar *calendar, const struct capacity *capacity)
{
	*calendar = (struct calendar){ .capacity = *capacity };
	reach(calendar, 0);
}

void calendar_free(struct calendar *calendar)
{
	free(calendar->disk_us);
	free(calendar->buffer_blocks);
	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++)
		free(calendar->network_kib[i]);
}

/*
 * A stream moves on by one disk in each round. So do the vectors of disk time,
 * and so admitting it walks along one of them instead of across them all.
 */
static u32 *diagonal_cell(const struct calendar *calendar, u64 round, u32 diagonal)
{
	u32 disks = calendar->capacity.nr_disks;

	diagonal -= diagonal >= disks ? disks : 0;
	return &calendar->disk_us[(size_t)diagonal * calendar->horizon + slot(calendar, round)];
}

/* What to add to a disk, or to a demand's diagonal, for its diagonal at @round. */
static u32 shift_at(const struct calendar *calendar, u64 round)
{
	return calendar->capacity.nr_disks - round % calendar->capacity.nr_disks;
}

void calendar_advance(struct calendar *calendar, u64 now)
{
	u64 end = MIN(now, calendar->now + calendar->horizon);

	for (u64 round = calendar->now; round < end; round++) {
		for (u32 i = 0; i < calendar->capacity.nr_disks; i++)
			*diagonal_cell(calendar, round, i) = 0;
		calendar->buffer_blocks[slot(calendar, round)] = 0;
		for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++)
			calendar->network_kib[i][slot(calendar, round)] = 0;
	}
	calendar->now = MAX(calendar->now, now);
}

/* The rounds from @round on that lie together in a vector, up to @most. */
static u32 span(const struct calendar *calendar, u64 round, u32 most)
{
	return MIN(most, calendar->horizon - slot(calendar, round));
}

/* The inner loops here and in vector_add() have no branch, so they compile to SIMD. */
static bool vector_fits(const struct calendar *calendar, const u32 *vector, u64 round,
			const u32 *wanted, u32 rounds, u32 limit)
{
	u32 over = 0;

	while (rounds) {
		const u32 *held = vector + slot(calendar, round);
		u32 count = span(calendar, round, rounds);

		for (u32 i = 0; i < count; i++)
			over |= held[i] + wanted[i] > limit;
		round += count;
		wanted += count;
		rounds -= count;
	}
	return !over;
}

/* Adds with a @negate of zero, and subtracts with one of all ones. */
static void vector_add(const struct calendar *calendar, u32 *vector, u64 round, const u32 *wanted,
		       u32 rounds, u32 negate)
{
	while (rounds) {
		u32 *held = vector + slot(calendar, round);
		u32 count = span(calendar, round, rounds);

		for (u32 i = 0; i < count; i++)
			held[i] += (wanted[i] ^ negate) - negate;
		round += count;
		wanted += count;
		rounds -= count;
	}
}

static enum resource shortage(const struct calendar *calendar, const struct booking *booking)
{
	const struct capacity *capacity = &calendar->capacity;
	const struct demand *demand = booking->demand;
	u32 shift = shift_at(calendar, booking->start);

	for (u32 i = 0; i < demand->nr_charges; i++) {
		const struct charge *charge = &demand->charges[i];

		if (*diagonal_cell(calendar, booking->start + charge->round,
				   charge->diagonal + shift) +
			    charge->us >
		    capacity->disk_us[charge->disk])
			return RESOURCE_DISK;
	}
	if (!vector_fits(calendar, calendar->buffer_blocks, booking->start, demand->buffer_blocks,
			 demand->rounds, capacity->buffer_blocks))
		return RESOURCE_BUFFER;
	if (!vector_fits(calendar, calendar->network_kib[booking->interface], booking->start,
			 demand->network_kib, demand->rounds,
			 capacity->network_kib[booking->interface]))
		return RESOURCE_NETWORK;
	return RESOURCE_NONE;
}

static void apply(struct calendar *calendar, const struct booking *booking, u32 negate)
{
	const struct demand *demand = booking->demand;
	u64 first = MAX(calendar->now, booking->start);
	u32 shift = shift_at(calendar, booking->start);
	u32 past = MIN(first - booking->start, demand->rounds);

	for (u32 i = 0; i < demand->nr_charges; i++) {
		const struct charge *charge = &demand->charges[i];

		if (charge->round >= past)
			*diagonal_cell(calendar, booking->start + charge->round,
				       charge->diagonal + shift) += (charge->us ^ negate) - negate;
	}
	vector_add(calendar, calendar->buffer_blocks, first, demand->buffer_blocks + past,
		   demand->rounds - past, negate);
	vector_add(calendar, calendar->network_kib[booking->interface], first,
		   demand->network_kib + past, demand->rounds - past, negate);
}

enum resource calendar_admit(struct calendar *calendar, struct booking *booking, u32 lookahead)
{
	enum resource worst = RESOURCE_DISK;
	u32 refusals[RESOURCES] = {};

	reach(calendar, booking->start + lookahead + booking->demand->rounds);
	for (u32 i = 0; i < lookahead; i++, booking->start++) {
		enum resource lacking = shortage(calendar, booking);

		if (lacking == RESOURCE_NONE) {
			apply(calendar, booking, 0);
			return RESOURCE_NONE;
		}
		if (++refusals[lacking] > refusals[worst])
			worst = lacking;
	}
	return worst;
}

void calendar_release(struct calendar *calendar, const struct booking *booking)
{
	apply(calendar, booking, UINT32_MAX);
}

static bool holds(const struct calendar *calendar, u64 round)
{
	return round - calendar->now < calendar->horizon;
}

u32 calendar_disk_us(const struct calendar *calendar, u64 round, u32 disk)
{
	return holds(calendar, round) ?
		       *diagonal_cell(calendar, round, disk + shift_at(calendar, round)) :
		       0;
}

u32 calendar_buffer_blocks(const struct calendar *calendar, u64 round)
{
	return holds(calendar, round) ? calendar->buffer_blocks[slot(calendar, round)] : 0;
}

u32 calendar_network_kib(const struct calendar *calendar, u64 round, u32 interface)
{
	return holds(calendar, round) ? calendar->network_kib[interface][slot(calendar, round)] : 0;
}
