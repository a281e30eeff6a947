// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "admission/need.h"

/* A clip's few reads are averaged over this many rounds. The calendar alone limits such bursts. */
#define LEAST_AVERAGED_ROUNDS 16
/* Besides half a read, a seek throws away this many rounds that have been read and not played. */
#define WASTED_ROUNDS 2
/* It also adds reads, outside any sweep: the first bite, and the parts of pieces at either end. */
#define ADDED_READS 2
/* After a failure, slack waits for the busiest disk of each stripe, so a seek costs this many times its reads. */
#define PARITY_SEEK_RATIO 1.5
/* Buffers absorb a peak that is shorter than this many rounds. A longer one is a scene. */
#define SCENE_ROUNDS 16
/* With fewer copies than this on a mean disk, it is chance which of a title's disks have more. */
#define LEAST_TELLING_COPIES 16

/* A disk keeps time for one or two failures in its group. The fastest disk holds most, so its costs most. */
static double spare_part(const struct costing *costing, u32 disk)
{
	struct disk_range group = redundancy_group(&costing->redundancy, costing->nr_disks, disk);
	double fastest = 0, all = 0;

	for (u32 i = group.first; i < group.first + group.count; i++) {
		double rate = i == disk || redundancy_is_gone(&costing->redundancy, i) ?
				      0 :
				      (double)profile_mean_rate(&costing->profiles[i]);

		fastest = MAX(fastest, rate);
		all += rate;
	}
	return all ? fastest / all : 1;
}

/* The part of a charge that is reserved, on average. */
static double weight_of(const struct demand *demand, const struct charge *charge, double spare)
{
	if (demand->choice)
		return (1 + (demand->choice == CHOICE_COVERED ? spare : 0)) / COPIES;
	return charge->failure == EVERY_CASE ? 1 : spare;
}

/* For each disk, the time of all its copies, and of those that the worst failure leaves it alone with. */
static void find_bounds(const struct demand *demand, const struct capacity *capacity,
			double *most_us, double *least_us)
{
	size_t cases = capacity->cases;
	double *alone_us = allocate(capacity->nr_disks * cases, sizeof(*alone_us));

	for (const struct charge *charge = demand->charges;
	     charge < demand->charges + demand->nr_charges; charge++) {
		double *alone = &alone_us[charge->disk * cases + charge->failure % cases];

		most_us[charge->disk] += charge->us;
		*alone += charge->us;
		if (demand->choice == CHOICE_COVERED)
			least_us[charge->disk] = MAX(least_us[charge->disk], *alone);
	}
	free(alone_us);
}

/* Shares @needed_us by the disks' capacity. One that reaches @most_us leaves the rest to the others. */
static void share_out(double *disk_us, const struct capacity *capacity, const double *most_us,
		      double needed_us)
{
	bool full[MAX_DISKS] = {}, again = true;

	while (again) {
		double left_us = needed_us, available = 0;

		for (u32 i = 0; i < capacity->nr_disks; i++) {
			left_us -= full[i] ? most_us[i] : 0;
			available += full[i] ? 0 : capacity->disk_us[i];
		}
		again = false;
		for (u32 i = 0; i < capacity->nr_disks && available; i++) {
			disk_us[i] = full[i] ? most_us[i] :
					       MIN(left_us * capacity->disk_us[i] / available,
						   most_us[i]);
			again |= !full[i] && disk_us[i] == most_us[i];
			full[i] = disk_us[i] == most_us[i];
		}
	}
}

/*
 * Where the calendar chooses between copies, it evens the load out over the title's disks, as far
 * as their copies allow. Disks of unlike size may have very unlike numbers of them.
 */
static void even_out(double *disk_us, const struct demand *demand, const struct capacity *capacity)
{
	double most_us[MAX_DISKS] = {}, least_us[MAX_DISKS] = {}, needed_us = 0;
	bool telling = demand->nr_charges >= LEAST_TELLING_COPIES * capacity->nr_disks;

	if (telling)
		find_bounds(demand, capacity, most_us, least_us);
	for (u32 i = 0; i < capacity->nr_disks; i++) {
		needed_us += disk_us[i];
		if (!telling && disk_us[i])
			most_us[i] = INFINITY;
	}
	share_out(disk_us, capacity, most_us, needed_us);
	for (u32 i = 0; i < capacity->nr_disks; i++)
		disk_us[i] = MAX(disk_us[i], least_us[i]);
}

static u32 seek_us(const struct demand *demand, const struct costing *costing, double total_us)
{
	double rounds = WASTED_ROUNDS + (costing->redundancy.kind != REDUNDANCY_NONE) +
			(double)demand->rounds / demand->nr_steps / 2;
	double access_ns = profile_typical_access_ns(&costing->profiles[demand->charges->disk]);
	u32 us = (u32)(MIN(rounds / demand->rounds, 1) * total_us +
		       ADDED_READS * access_ns / NS_PER_US *
			       costing_failure_load(costing, demand->charges->disk));

	return demand->has_sources ? (u32)(us * PARITY_SEEK_RATIO) : us;
}

/* The standard deviation of a title's scenes, as a part of their mean rate. */
static double scene_variation(const struct demand *demand)
{
	u32 scenes = demand->rounds / SCENE_ROUNDS;
	double sum = 0, squares = 0;

	for (u32 scene = 0; scene < scenes; scene++) {
		double kib = 0;

		for (u32 i = 0; i < SCENE_ROUNDS; i++)
			kib += demand->network_kib[scene * SCENE_ROUNDS + i];
		sum += kib;
		squares += kib * kib;
	}
	return sum ? sqrt(fdim(scenes * squares, sum * sum)) / sum : 0;
}

void need_init(struct need *need, const struct demand *demand, const struct costing *costing,
	       const struct capacity *capacity)
{
	u32 rounds = MAX(demand->rounds, LEAST_AVERAGED_ROUNDS);
	double disk_us[MAX_DISKS] = {}, spare[MAX_DISKS] = {}, total_us = 0;
	u64 blocks = 0, kib = 0;

	for (u32 i = 0; i < capacity->nr_disks && capacity->cases > 1; i++)
		spare[i] = MIN(spare_part(costing, i) * (1 + capacity->pairs), 1);
	for (u32 i = 0; i < demand->nr_charges; i++)
		disk_us[demand->charges[i].disk] +=
			demand->charges[i].us *
			weight_of(demand, &demand->charges[i], spare[demand->charges[i].disk]);
	if (demand->choice)
		even_out(disk_us, demand, capacity);
	for (u32 i = 0; i < demand->rounds; i++) {
		blocks += demand->buffer_blocks[i];
		kib += demand->network_kib[i];
	}
	*need = (struct need){ capacity->nr_disks, allocate(capacity->nr_disks, sizeof(u32)),
			       blocks / rounds, kib / rounds, .rounds = demand->rounds };
	for (u32 i = 0; i < need->nr_disks; i++) {
		need->disk_us[i] = (u32)(disk_us[i] / rounds);
		total_us += disk_us[i];
	}
	need->seek_us = seek_us(demand, costing, total_us);
	need->swing_us = (u32)(scene_variation(demand) * total_us / rounds);
}

void need_add_lead(struct need *need, u32 rounds)
{
	for (u32 i = 0; i < need->nr_disks; i++)
		need->seek_us += need->disk_us[i] * rounds;
}

void need_copy(struct need *need, const struct need *from)
{
	*need = *from;
	need->disk_us = duplicate(from->disk_us, from->nr_disks, sizeof(u32));
}

void need_subtract(struct need *need, const struct need *more, const struct need *less)
{
	need_copy(need, more);
	for (u32 i = 0; i < MIN(need->nr_disks, less->nr_disks); i++)
		need->disk_us[i] -= MIN(need->disk_us[i], less->disk_us[i]);
	need->buffer_blocks -= MIN(need->buffer_blocks, less->buffer_blocks);
	need->network_kib -= MIN(need->network_kib, less->network_kib);
	need->swing_us = 0;
}

void need_free(struct need *need)
{
	free(need->disk_us);
	*need = (struct need){};
}
