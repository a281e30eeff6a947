// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "model/cells.h"

#define FIRST_HORIZON 64

const char *const resource_names[] = { "none", "disk", "buffer", "network", NULL };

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

void calendar_reach(struct calendar *calendar, u64 end_round)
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
	calendar_reach(calendar, 0);
}

void calendar_free(struct calendar *calendar)
{
	free(calendar->disk_us);
	free(calendar->buffer_blocks);
	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++)
		free(calendar->network_kib[i]);
}

/* No booking has a copy on a new disk, so its failure adds nothing to what a disk always has. */
static void copy_cell(const struct calendar *wider, const struct calendar *old, u64 round, u32 disk)
{
	const u32 *from = diagonal_cell(old, round, disk + shift_at(old, round));
	u32 *to = diagonal_cell(wider, round, disk + shift_at(wider, round));
	u32 always = UINT32_MAX;

	for (u32 i = 0; i < wider->capacity.cases; i++) {
		to[i] = i < old->capacity.cases ? from[i] : always;
		always = MIN(always, to[i]);
	}
}

void calendar_widen(struct calendar *calendar, const struct capacity *capacity)
{
	const struct calendar old = *calendar;

	assert(capacity->nr_disks >= old.capacity.nr_disks);
	calendar->capacity = *capacity;
	if (capacity->nr_disks == old.capacity.nr_disks && capacity->cases == old.capacity.cases)
		return;
	calendar->disk_us =
		allocate((size_t)capacity->nr_disks * old.horizon, capacity->cases * sizeof(u32));
	for (u64 round = old.now; round < old.now + old.horizon; round++)
		for (u32 disk = 0; disk < old.capacity.nr_disks; disk++)
			copy_cell(calendar, &old, round, disk);
	free(old.disk_us);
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

void calendar_charge(struct calendar *calendar, u64 round, u32 disk, u32 us)
{
	assert(round >= calendar->now);
	calendar_reach(calendar, round + 1);
	cell_add(calendar, diagonal_cell(calendar, round, disk + shift_at(calendar, round)),
		 EVERY_CASE, us, 0);
}

bool calendar_fits_alone(const struct demand *demand, const struct costing *costing, u32 round_ms)
{
	struct capacity capacity = { .buffer_blocks = INT32_MAX,
				     .nr_interfaces = 1,
				     .network_kib = { INT32_MAX } };
	struct booking booking = { .demand = demand };
	struct calendar calendar;
	enum resource lacking;

	capacity_set_disks(&capacity, costing, round_ms);
	calendar_init(&calendar, &capacity);
	lacking = calendar_admit(&calendar, &booking, 1);
	booking_free(&booking);
	calendar_free(&calendar);
	return !lacking;
}

static bool holds(const struct calendar *calendar, u64 round)
{
	return round - calendar->now < calendar->horizon;
}

u32 calendar_disk_us(const struct calendar *calendar, u64 round, u32 disk)
{
	const u32 *cell = diagonal_cell(calendar, round, disk + shift_at(calendar, round));

	return holds(calendar, round) ? worst_case(calendar, cell) : 0;
}

u32 calendar_buffer_blocks(const struct calendar *calendar, u64 round)
{
	return holds(calendar, round) ? calendar->buffer_blocks[slot(calendar, round)] : 0;
}

u32 calendar_network_kib(const struct calendar *calendar, u64 round, u32 interface)
{
	return holds(calendar, round) ? calendar->network_kib[interface][slot(calendar, round)] : 0;
}
