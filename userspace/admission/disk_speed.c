// SPDX-License-Identifier: GPL-2.0
/*
 * Comparing each disk's measured time with what was reserved on it. Reserved time is an upper
 * bound, so a disk that takes longer is slower than its profile. It is then given only as much as
 * it can do at its real pace, and no new viewer until it is below that.
 */
#include "base/error.h"
#include "daemon/server.h"

/* A verdict needs this many whole rounds of reserved time, and lapses if no other follows. */
#define SAMPLE_ROUNDS 2
#define LAPSE_ROUNDS 300
/* The bound is looser in a light round, so a verdict understates what a full one would take. */
#define EXCESS_FACTOR 2

static void judge(struct server *server, u32 disk, u32 percent)
{
	struct pace *pace = &server->disks[disk].pace;

	if (percent > 100 && pace->percent <= 100)
		notice("disk %u takes %u%% of its reserved time, and gets fewer viewers; see 'exedra calibrate'",
		       disk, percent);
	else if (percent <= 100 && pace->percent > 100)
		notice("disk %u is no longer held back", disk);
	pace->percent = percent;
	pace->sample_busy_us = 0;
	pace->sample_reserved_us = 0;
	pace->judged_round = server->calendar.now;
}

static void measure(struct server *server, u32 disk, u64 round)
{
	const struct profile *profile = &server->store.profiles[disk];
	u32 round_ms = server->store.array.geometry.round_ms;
	struct served_disk *served = &server->disks[disk];
	struct pace *pace = &served->pace;
	struct exedra_disk_stats stats;
	u64 reserved_us = 0;

	if (exedra_get_disk_stats(&server->client, served->kernel_index, &stats))
		return;
	for (u64 past = server->calendar.now; past < round; past++) {
		u32 reads_us = calendar_disk_us(&server->calendar, past, disk);

		reserved_us += reads_us ? reads_us + cost_sweep_us(profile, ACCOUNTING_EXACT) : 0;
	}
	pace->reserved_us += reserved_us;
	if (reserved_us && !served->health.bypassed) {
		pace->sample_reserved_us += reserved_us;
		pace->sample_busy_us += stats.busy_ns / NS_PER_US - pace->busy_us;
	}
	pace->busy_us = stats.busy_ns / NS_PER_US;
	if (pace->sample_reserved_us >= US_PER_MS * SAMPLE_ROUNDS * round_ms)
		judge(server, disk,
		      MIN(pace->sample_busy_us * 100 / pace->sample_reserved_us, UINT16_MAX));
	else if (round > pace->judged_round + LAPSE_ROUNDS)
		judge(server, disk, 0);
}

void pace_end_rounds(struct server *server, u64 round)
{
	for (u32 i = 0; i < server->store.nr_disks; i++)
		if (server->disks[i].kernel_index != NO_DISK)
			measure(server, i, round);
}

void pace_limit_disks(struct server *server)
{
	for (u32 i = 0; i < server->store.nr_disks; i++) {
		u32 excess = MAX(server->disks[i].pace.percent, 100) - 100;

		server->calendar.capacity.disk_us[i] =
			cost_slowed_capacity_us(&server->store.profiles[i],
						server->store.array.geometry.round_ms,
						100 + EXCESS_FACTOR * excess);
	}
}
