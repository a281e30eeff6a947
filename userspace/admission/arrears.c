// SPDX-License-Identifier: GPL-2.0
#include "admission/arrears.h"
#include "admission/backlog.h"

/* They are read within so many rounds after this one. */
#define ARREARS_ROUNDS 2

static u32 room_us(const struct calendar *calendar, u64 round, u32 disk)
{
	u32 all = calendar->capacity.disk_us[disk];

	return all - MIN(all, calendar_disk_us(calendar, round, disk));
}

static s64 left_us(const struct calendar *calendar, const struct arrears *arrears, u32 disk)
{
	s64 left = -(s64)arrears->disk_us[disk];

	for (u32 i = 1; i <= ARREARS_ROUNDS; i++)
		left += room_us(calendar, calendar->now + i, disk);
	return left;
}

static enum copy idler_copy(const struct admission *admission, const struct arrears *arrears,
			    const struct read *read)
{
	const struct calendar *calendar = &admission->seats.calendar;
	enum copy one = backlog_usable_copy(admission, read, PRIMARY);
	enum copy other = backlog_usable_copy(admission, read, MIRROR);

	return left_us(calendar, arrears, read->extent[other].disk) >
			       left_us(calendar, arrears, read->extent[one].disk) ?
		       other :
		       one;
}

/* Slack takes each read to the idler of its disks, with a detour. */
bool arrears_fit(const struct admission *admission, struct arrears *arrears, struct playable *title,
		 const struct playback *playback, s64 rounds)
{
	struct playback_read next = {};

	while (playback_next_read(playback, &next) && next.round < rounds) {
		const struct read read = backlog_trial_read(title, &next);
		struct route route;

		backlog_route(admission, &read, idler_copy(admission, arrears, &read), &route);
		for (u32 i = 0; i < route.count; i++) {
			u32 disk = route.extents[i].disk;

			arrears->disk_us[disk] +=
				(backlog_cost_ns(admission, &route.extents[i], next.blocks) +
				 cost_detour_ns(&admission->costing.profiles[disk]) / 2) /
				NS_PER_US;
			/* One viewer who has the node to themselves delays nobody. */
			if (left_us(&admission->seats.calendar, arrears, disk) < 0 &&
			    seats_taken(&admission->seats))
				return false;
		}
	}
	return true;
}

void arrears_charge(struct admission *admission, const struct arrears *arrears)
{
	struct calendar *calendar = &admission->seats.calendar;

	for (u32 disk = 0; disk < calendar->capacity.nr_disks; disk++) {
		u32 left = arrears->disk_us[disk];

		for (u64 round = calendar->now + 1; left && round <= calendar->now + ARREARS_ROUNDS;
		     round++) {
			u32 us = MIN(left, room_us(calendar, round, disk));

			calendar_charge(calendar, round, disk, us);
			left -= us;
		}
	}
}
