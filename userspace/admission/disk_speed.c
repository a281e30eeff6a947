// SPDX-License-Identifier: GPL-2.0
#include "admission/disk_speed.h"

/* A verdict needs this many whole rounds of reserved time, and lapses if no other follows. */
#define SAMPLE_ROUNDS 2
#define LAPSE_ROUNDS 300
/* The bound is looser in a light round, so a verdict understates what a full one would take. */
#define EXCESS_FACTOR 2
/* No sweep of a sound disk is longer. */
#define MOST_CARRIED_ROUNDS 1.25

/*
 * A sweep's time is known only when it has ended. One that runs over is missing from this sample
 * and swells the next, so what this one lacks is then carried forward.
 */
static void judge(struct disk_speed *speed, u32 percent, u64 round, u32 round_ms)
{
	s64 behind_us =
		speed->behind_us + (s64)speed->sample_busy_us - (s64)speed->sample_reserved_us;
	s64 least_us = speed->running_over ? -(s64)(MOST_CARRIED_ROUNDS * US_PER_MS * round_ms) : 0;

	speed->percent = behind_us > (s64)speed->allowed_us ? percent : MIN(percent, 100);
	speed->behind_us = MIN(MAX(behind_us, least_us), (s64)speed->allowed_us);
	speed->sample_busy_us = 0;
	speed->sample_reserved_us = 0;
	speed->judged_round = round;
}

void disk_speed_measure(struct disk_speed *speed, u64 busy_us, bool in_use, u64 round, u32 round_ms)
{
	if (in_use && speed->reserved_us > speed->measured_us) {
		speed->sample_reserved_us += speed->reserved_us - speed->measured_us;
		speed->sample_busy_us += busy_us - speed->busy_us;
	}
	speed->measured_us = speed->reserved_us;
	speed->busy_us = busy_us;
	if (speed->sample_reserved_us >= US_PER_MS * SAMPLE_ROUNDS * round_ms)
		judge(speed,
		      MIN(speed->sample_busy_us * 100 / speed->sample_reserved_us, UINT16_MAX),
		      round, round_ms);
	else if (round > speed->judged_round + LAPSE_ROUNDS)
		judge(speed, 0, round, round_ms);
}

static u32 slowed_percent(const struct disk_speed *speed)
{
	return 100 + EXCESS_FACTOR * (MAX(speed->percent, 100) - 100);
}

u32 disk_speed_capacity_us(const struct disk_speed *speed, const struct profile *profile,
			   enum accounting accounting, u32 round_ms)
{
	return cost_slowed_capacity_us(profile, accounting, round_ms, slowed_percent(speed));
}

u64 disk_speed_stretch(const struct disk_speed *speed, u64 ns)
{
	return ns * slowed_percent(speed) / 100;
}
