// SPDX-License-Identifier: GPL-2.0
#include "admission/headroom.h"

/* Longer than the gap between a stream's reads, so that it holds each stream's mean. */
#define WINDOW_ROUNDS 16
/* Whole reads never fill a round to the brim. */
#define FILLABLE 0.93

/* Of each resource, in a mean round. */
struct amounts {
	double of[RESOURCES];
};

/* A disk keeps time for only one of the other disks' failures. */
static double weight_of(const struct demand *demand, const struct charge *charge, u32 cases)
{
	double spare = 1.0 / MAX(cases - 1, 1);

	if (demand->choice)
		return (1 + (demand->choice == CHOICE_COVERED ? spare : 0)) / COPIES;
	return charge->failure == EVERY_CASE ? 1 : spare;
}

static struct amounts needed(const struct demand *demand, u32 cases)
{
	struct amounts need = {};

	for (u32 i = 0; i < demand->nr_charges; i++)
		need.of[RESOURCE_DISK] +=
			demand->charges[i].us * weight_of(demand, &demand->charges[i], cases);
	for (u32 i = 0; i < demand->rounds; i++) {
		need.of[RESOURCE_BUFFER] += demand->buffer_blocks[i];
		need.of[RESOURCE_NETWORK] += demand->network_kib[i];
	}
	for (int i = 0; i < RESOURCES; i++)
		need.of[i] /= MAX(demand->rounds, 1);
	return need;
}

static struct amounts fillable(const struct capacity *capacity, u32 interface)
{
	struct amounts all = { { [RESOURCE_BUFFER] = FILLABLE * capacity->buffer_blocks,
				 [RESOURCE_NETWORK] = capacity->network_kib[interface] } };

	for (u32 disk = 0; disk < capacity->nr_disks; disk++)
		all.of[RESOURCE_DISK] += FILLABLE * capacity->disk_us[disk];
	return all;
}

static struct amounts reserved(const struct calendar *calendar, u32 interface)
{
	struct amounts taken = {};

	for (u64 round = calendar->now + 1; round <= calendar->now + WINDOW_ROUNDS; round++) {
		for (u32 disk = 0; disk < calendar->capacity.nr_disks; disk++)
			taken.of[RESOURCE_DISK] += calendar_disk_us(calendar, round, disk);
		taken.of[RESOURCE_BUFFER] += calendar_buffer_blocks(calendar, round);
		taken.of[RESOURCE_NETWORK] += calendar_network_kib(calendar, round, interface);
	}
	for (int i = 0; i < RESOURCES; i++)
		taken.of[i] /= WINDOW_ROUNDS;
	return taken;
}

static u32 how_many(struct amounts need, struct amounts all, struct amounts taken)
{
	double streams = UINT32_MAX;

	for (int i = RESOURCE_DISK; i < RESOURCES; i++)
		if (need.of[i] > 0)
			streams = MIN(streams, (all.of[i] - taken.of[i]) / need.of[i]);
	return (u32)MAX(streams, 1);
}

struct headroom headroom_estimate(struct calendar *calendar, const struct demand *demand,
				  u32 interface, u32 lookahead)
{
	struct booking trial = { demand, interface, calendar->now + 1, calendar->now + 1 };
	struct amounts need = needed(demand, calendar->capacity.cases);
	struct amounts all = fillable(&calendar->capacity, interface);
	struct headroom headroom = { .streams_if_idle = how_many(need, all, (struct amounts){}) };

	if (calendar_admit(calendar, &trial, lookahead))
		return headroom;
	calendar_release(calendar, &trial);
	headroom.streams = how_many(need, all, reserved(calendar, interface));
	return headroom;
}
