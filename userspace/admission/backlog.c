// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "admission/backlog.h"

enum copy backlog_usable_copy(const struct admission *admission, const struct read *read,
			      enum copy copy)
{
	const bool *out = admission->seats.calendar.out;
	enum copy other = copy == PRIMARY ? MIRROR : PRIMARY;

	if (read->extent[other].disk == NO_DISK || out[read->extent[other].disk])
		return read->extent[copy].disk == NO_DISK ? other : copy;
	return read->extent[copy].disk == NO_DISK || out[read->extent[copy].disk] ? other : copy;
}

static u64 profile_cost_ns(const struct admission *admission, const struct extent *extent,
			   u32 blocks)
{
	return cost_extent_ns(&admission->costing.profiles[extent->disk],
			      admission->costing.accounting, APPROACH_FIRST, extent->first_byte,
			      blocks * BLOCK_BYTES);
}

u64 backlog_cost_ns(const struct admission *admission, const struct extent *extent, u32 blocks)
{
	return disk_speed_stretch(&admission->disks[extent->disk].speed,
				  profile_cost_ns(admission, extent, blocks));
}

static u64 sweep_ns(const struct admission *admission, u32 disk)
{
	return cost_sweep_us(&admission->costing.profiles[disk], admission->costing.accounting) *
	       NS_PER_US;
}

/* A disk that is past its estimate may have all of its backlog still to do. */
u64 backlog_idle_ns(const struct admission *admission, u32 disk)
{
	const struct disk_state *state = &admission->disks[disk];

	return state->idle_ns >= admission->now_ns ? state->idle_ns :
						     admission->now_ns + state->backlog_ns;
}

enum copy backlog_best_copy(const struct admission *admission, const struct read *read)
{
	enum copy one = backlog_usable_copy(admission, read, read->copy);
	enum copy other = backlog_usable_copy(admission, read, !read->copy);

	if (read->state == READ_PLANNED &&
	    backlog_idle_ns(admission, read->extent[other].disk) <
		    backlog_idle_ns(admission, read->extent[one].disk))
		return other;
	return one;
}

bool backlog_is_lost(const struct admission *admission, const struct read *read)
{
	return admission->seats.calendar.out[read->extent[PRIMARY].disk] &&
	       read->title->desc->parities;
}

static void add_units(struct route *route, const struct band *band, u32 units)
{
	for_each_unit(unit, units)
		route->extents[route->count++] = band->extents[unit];
}

void backlog_route(const struct admission *admission, const struct read *read, enum copy copy,
		   struct route *route)
{
	struct band band;

	route->count = 0;
	if (read->remake) {
		add_units(route, &read->remake->band, read->remake->given);
	} else if (read->state == READ_PLANNED && backlog_is_lost(admission, read)) {
		band_find(&band, read->title->desc, read->first_block, read->blocks);
		add_units(route, &band,
			  band_sources(&band, band.own,
				       band_reachable(&band, admission->seats.calendar.out)));
	}
	if (!route->count)
		route->extents[route->count++] = read->extent[copy];
}

struct extent backlog_slowest(const struct admission *admission, const struct read *read,
			      enum copy copy)
{
	u64 latest_ns = 0;
	struct route route;
	u32 slowest = 0;

	backlog_route(admission, read, copy, &route);
	for (u32 i = 0; i < route.count && route.count > 1; i++) {
		u64 done_ns = backlog_idle_ns(admission, route.extents[i].disk) +
			      backlog_cost_ns(admission, &route.extents[i], read->blocks);

		if (done_ns > latest_ns) {
			latest_ns = done_ns;
			slowest = i;
		}
	}
	return route.extents[slowest];
}

void backlog_begin_round(struct admission *admission)
{
	const struct calendar *calendar = &admission->seats.calendar;

	for (u32 i = 0; i < calendar->capacity.nr_disks; i++) {
		struct disk_state *state = &admission->disks[i];

		state->backlog_ns = 0;
		state->overdue = 0;
		state->given_ns = 0;
		state->yielded_ns = 0;
		state->idle_ns = admission->now_ns;
		if (calendar_disk_us(calendar, calendar->now, i))
			state->idle_ns += sweep_ns(admission, i);
	}
}

static void add_one(struct admission *admission, struct read *read, u64 extra_ns)
{
	const struct extent *extent =
		&read->extent[backlog_usable_copy(admission, read, read->copy)];
	struct disk_state *state = &admission->disks[extent->disk];

	read->busy_disk = extent->disk;
	read->cost_ns = backlog_cost_ns(admission, extent, read->blocks) + extra_ns;
	state->idle_ns = backlog_idle_ns(admission, extent->disk) + read->cost_ns;
	state->backlog_ns += read->cost_ns;
	state->given_ns += read->cost_ns;
	state->overdue += read->round < this_round(admission);
	/* The calendar's reads are counted with their round. */
	if (extra_ns)
		state->speed.reserved_us +=
			(profile_cost_ns(admission, extent, read->blocks) + extra_ns) / NS_PER_US;
}

void backlog_add(struct admission *admission, struct read *read, u64 extra_ns)
{
	if (!read->remake) {
		add_one(admission, read, extra_ns);
		return;
	}
	for_each_unit(unit, read->remake->given)
		add_one(admission, &read->remake->units[unit].read, extra_ns);
}

static u64 dropped_left_ns(const struct disk_state *state, u64 now_ns)
{
	return MIN(state->dropped_ns, state->dropped_end_ns - MIN(state->dropped_end_ns, now_ns));
}

void backlog_remove(struct admission *admission, struct read *read, u64 done_ns)
{
	struct disk_state *state = &admission->disks[read->busy_disk];
	u64 left_ns;

	if (!read->cost_ns)
		return;
	assert(state->backlog_ns >= read->cost_ns);
	state->backlog_ns -= read->cost_ns;
	state->overdue -= read->round < this_round(admission);
	read->cost_ns = 0;
	left_ns = state->backlog_ns + dropped_left_ns(state, done_ns);
	if (state->backlog_ns)
		left_ns += sweep_ns(admission, read->busy_disk);
	state->idle_ns = MIN(state->idle_ns, done_ns + left_ns);
}

/* The disk may have begun the read, and then finishes it with no word to anyone. */
static void drop_one(struct admission *admission, struct read *read)
{
	struct disk_state *state = &admission->disks[read->busy_disk];
	u64 window_ns;

	if (!read->cost_ns)
		return;
	window_ns =
		DRIVE_WINDOW_REQUESTS * NS_PER_US *
		cost_floor_us(&admission->costing.profiles[read->busy_disk], admission->round_ms);
	state->dropped_ns = dropped_left_ns(state, admission->now_ns) + read->cost_ns;
	state->dropped_end_ns =
		MIN(backlog_idle_ns(admission, read->busy_disk), admission->now_ns + window_ns);
	backlog_remove(admission, read, admission->now_ns);
}

void backlog_drop(struct admission *admission, struct read *read)
{
	if (!read->remake) {
		drop_one(admission, read);
		return;
	}
	for_each_unit(unit, read->remake->given)
		drop_one(admission, &read->remake->units[unit].read);
}
