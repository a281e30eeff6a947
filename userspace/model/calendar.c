// SPDX-License-Identifier: GPL-2.0
#include "model/calendar.h"

#define FIRST_HORIZON 64

const char *const resource_names[] = { "none", "disk", "buffer", "network", NULL };

static size_t slot(const struct calendar *calendar, u64 round)
{
	return round & (calendar->horizon - 1);
}

/* Moves @count vectors that lie end to end, with @width numbers in each round, to longer ones. */
static void lengthen(const struct calendar *calendar, u32 **vectors, size_t count, size_t width,
		     u32 horizon)
{
	u32 *longer = allocate(count * horizon * width, sizeof(u32));

	for (size_t i = 0; i < count; i++)
		for (u64 round = calendar->now; round < calendar->now + calendar->horizon; round++)
			memcpy(longer + (i * horizon + (round & (horizon - 1))) * width,
			       *vectors + (i * calendar->horizon + slot(calendar, round)) * width,
			       width * sizeof(u32));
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
	lengthen(calendar, &calendar->disk_us, calendar->capacity.nr_disks,
		 calendar->capacity.cases, horizon);
	lengthen(calendar, &calendar->buffer_blocks, 1, 1, horizon);
	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++)
		lengthen(calendar, &calendar->network_kib[i], 1, 1, horizon);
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
	return &calendar->disk_us[((size_t)diagonal * calendar->horizon + slot(calendar, round)) *
				  calendar->capacity.cases];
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
			memset(diagonal_cell(calendar, round, i), 0,
			       calendar->capacity.cases * sizeof(u32));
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

static u32 *cell_of(const struct calendar *calendar, u64 start, u32 shift,
		    const struct charge *charge)
{
	return diagonal_cell(calendar, start + charge->round, charge->diagonal + shift);
}

/* Negates as vector_add() does. Returns whether the disk is now over its limit. */
static inline bool charge_add(struct calendar *calendar, u32 *cell, const struct charge *charge,
			      u32 negate)
{
	u32 us = (charge->us ^ negate) - negate, cases = calendar->capacity.cases;
	u32 limit = calendar->capacity.disk_us[charge->disk], over = 0;

	if (cases == 1 || charge->failure != EVERY_CASE) {
		cell += cases == 1 ? 0 : charge->failure;
		*cell += us;
		return *cell > limit;
	}
	for (u32 i = 0; i < cases; i++) {
		cell[i] += us;
		over |= cell[i] > limit;
	}
	return over;
}

static u32 count_steps(const struct demand *demand)
{
	return demand->nr_charges / (demand->balanced ? COPIES : 1);
}

static const struct charge *charge_at(const struct booking *booking, size_t step)
{
	return &booking->demand
			->charges[booking->copies ? step * COPIES + booking->copies[step] : step];
}

/* The copy whose disk would have most time left. */
static enum copy idler_copy(const struct calendar *calendar, u64 start, u32 shift,
			    const struct charge *pair)
{
	s64 left[COPIES];

	for (int copy = 0; copy < COPIES; copy++)
		left[copy] = calendar->out[pair[copy].disk] ?
				     INT64_MIN :
				     (s64)calendar->capacity.disk_us[pair[copy].disk] -
					     pair[copy].us -
					     *cell_of(calendar, start, shift, &pair[copy]);
	return left[MIRROR] > left[PRIMARY] ? MIRROR : PRIMARY;
}

/* The first step whose round is at least @round of the demand. */
static u32 step_of(const struct demand *demand, u64 round)
{
	size_t low = 0, high = count_steps(demand);

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (demand->charges[middle * (demand->balanced ? COPIES : 1)].round < round)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static u32 rounds_past(const struct calendar *calendar, const struct booking *booking)
{
	return MIN(MAX(calendar->now, booking->start) - booking->start, booking->demand->rounds);
}

static u32 first_step(const struct calendar *calendar, const struct booking *booking)
{
	return step_of(booking->demand, MAX(rounds_past(calendar, booking), booking->skipped));
}

/* Adds or subtracts the disk time that the booking still has before step @end. */
static void add_disks(struct calendar *calendar, const struct booking *booking, u32 end, u32 negate)
{
	u32 shift = shift_at(calendar, booking->start);

	for (u32 step = first_step(calendar, booking); step < end; step++) {
		const struct charge *charge = charge_at(booking, step);

		charge_add(calendar, cell_of(calendar, booking->start, shift, charge), charge,
			   negate);
	}
}

/* Takes all or nothing. It adds as it goes, since several charges may fall on one disk. */
static bool take_disks(struct calendar *calendar, struct booking *booking)
{
	u32 shift = shift_at(calendar, booking->start), steps = count_steps(booking->demand);

	for (size_t step = first_step(calendar, booking); step < steps; step++) {
		const struct charge *charge;

		if (booking->copies)
			booking->copies[step] =
				idler_copy(calendar, booking->start, shift,
					   &booking->demand->charges[step * COPIES]);
		charge = charge_at(booking, step);
		if (charge_add(calendar, cell_of(calendar, booking->start, shift, charge), charge,
			       0)) {
			add_disks(calendar, booking, step + 1, UINT32_MAX);
			return false;
		}
	}
	return true;
}

static void add_sending(struct calendar *calendar, const struct booking *booking, u32 negate)
{
	const struct demand *demand = booking->demand;
	u32 past = rounds_past(calendar, booking);
	u64 first = booking->start + past;

	vector_add(calendar, calendar->buffer_blocks, first, demand->buffer_blocks + past,
		   demand->rounds - past, negate);
	vector_add(calendar, calendar->network_kib[booking->interface], first,
		   demand->network_kib + past, demand->rounds - past, negate);
}

/* Takes everything, or nothing and returns what is short. */
static enum resource take(struct calendar *calendar, struct booking *booking)
{
	const struct capacity *capacity = &calendar->capacity;
	const struct demand *demand = booking->demand;
	u32 past = rounds_past(calendar, booking);
	enum resource lacking = RESOURCE_NONE;

	if (!take_disks(calendar, booking))
		return RESOURCE_DISK;
	if (!vector_fits(calendar, calendar->buffer_blocks, booking->start + past,
			 demand->buffer_blocks + past, demand->rounds - past,
			 capacity->buffer_blocks))
		lacking = RESOURCE_BUFFER;
	else if (!vector_fits(calendar, calendar->network_kib[booking->interface],
			      booking->start + past, demand->network_kib + past,
			      demand->rounds - past, capacity->network_kib[booking->interface]))
		lacking = RESOURCE_NETWORK;
	if (lacking)
		add_disks(calendar, booking, count_steps(demand), UINT32_MAX);
	else
		add_sending(calendar, booking, 0);
	return lacking;
}

enum resource calendar_admit(struct calendar *calendar, struct booking *booking, u32 lookahead)
{
	enum resource worst = RESOURCE_DISK;
	u32 refusals[RESOURCES] = {};

	reach(calendar, booking->start + lookahead + booking->demand->rounds);
	booking->copies = booking->demand->balanced ? allocate(count_steps(booking->demand), 1) :
						      NULL;
	for (u32 i = 0; i < lookahead; i++, booking->start++) {
		enum resource lacking = take(calendar, booking);

		if (lacking == RESOURCE_NONE)
			return RESOURCE_NONE;
		if (++refusals[lacking] > refusals[worst])
			worst = lacking;
	}
	booking_free(booking);
	return worst;
}

void calendar_skip(struct calendar *calendar, struct booking *booking, u32 round)
{
	if (round < booking->skipped)
		return;
	booking->skipped = round;
	add_disks(calendar, booking, step_of(booking->demand, round + 1ULL), UINT32_MAX);
	booking->skipped++;
}

bool calendar_borrow(struct calendar *calendar, u64 round, u32 disk, u32 us, s64 leave_us)
{
	const struct charge charge = { .us = us, .disk = disk, .failure = EVERY_CASE };

	if (round < calendar->now || (s64)calendar_disk_us(calendar, round, disk) + us + leave_us >
					     calendar->capacity.disk_us[disk])
		return false;
	reach(calendar, round + 1);
	charge_add(calendar, diagonal_cell(calendar, round, disk + shift_at(calendar, round)),
		   &charge, 0);
	return true;
}

void calendar_adopt(struct calendar *calendar, const struct booking *booking)
{
	reach(calendar, booking->start + booking->demand->rounds);
	add_disks(calendar, booking, count_steps(booking->demand), 0);
	add_sending(calendar, booking, 0);
}

void calendar_release(struct calendar *calendar, struct booking *booking)
{
	add_disks(calendar, booking, count_steps(booking->demand), UINT32_MAX);
	add_sending(calendar, booking, UINT32_MAX);
	booking_free(booking);
}

void booking_free(struct booking *booking)
{
	free(booking->copies);
	booking->copies = NULL;
}

static bool holds(const struct calendar *calendar, u64 round)
{
	return round - calendar->now < calendar->horizon;
}

u32 calendar_disk_us(const struct calendar *calendar, u64 round, u32 disk)
{
	const u32 *cell = diagonal_cell(calendar, round, disk + shift_at(calendar, round));
	u32 worst = 0;

	for (u32 i = 0; i < calendar->capacity.cases; i++)
		worst = MAX(worst, cell[i]);
	return holds(calendar, round) ? worst : 0;
}

u32 calendar_buffer_blocks(const struct calendar *calendar, u64 round)
{
	return holds(calendar, round) ? calendar->buffer_blocks[slot(calendar, round)] : 0;
}

u32 calendar_network_kib(const struct calendar *calendar, u64 round, u32 interface)
{
	return holds(calendar, round) ? calendar->network_kib[interface][slot(calendar, round)] : 0;
}
