// SPDX-License-Identifier: GPL-2.0
#include "admission/play_clock.h"

static s64 round_ns(const struct play_clock *clock)
{
	return (s64)(clock->desc->round_ms * NS_PER_MS);
}

/* A segment may end anywhere within a round. */
s64 play_clock_segment_ns(const struct play_clock *clock)
{
	u32 rounds = clock->desc->unscheduled ? 0 : descriptor_segment_rounds(clock->desc);

	return rounds ? (rounds + 1) * round_ns(clock) : 0;
}

s64 play_clock_due_ns(const struct play_clock *clock, u64 byte)
{
	return clock->origin_ns +
	       round_ns(clock) *
		       descriptor_round_of(clock->desc, MIN(byte, clock->desc->bytes - 1));
}

u64 play_clock_due_by(const struct play_clock *clock, u64 time_ns)
{
	const struct descriptor *desc = clock->desc;
	s64 since_ns = (s64)time_ns - clock->origin_ns;

	if (since_ns < 0)
		return 0;
	return desc->round_end[MIN(since_ns / round_ns(clock), desc->sequence.rounds - 1)];
}

void play_clock_shift(struct play_clock *clock, u64 byte, u64 due_ns)
{
	clock->origin_ns += (s64)due_ns - play_clock_due_ns(clock, byte);
}

/* A player that starts within a round may start at its very end, and so need the next at once. */
void play_clock_set(struct play_clock *clock, u64 byte, u64 start_ns, u64 patience_ns)
{
	s64 wait_ns = -play_clock_segment_ns(clock) ?:
						      (PLAYER_WAIT_ROUNDS - !!byte) * round_ns(clock);

	play_clock_shift(clock, byte, start_ns + wait_ns);
	clock->is_opening = wait_ns < 0;
	clock->start_ns = start_ns;
	clock->excused_ns = patience_ns;
	clock->latest_origin_ns = INT64_MAX;
	clock->running = false;
}

void play_clock_limit(struct play_clock *clock, s64 origin_ns)
{
	clock->latest_origin_ns = origin_ns;
	clock->origin_ns = MIN(clock->origin_ns, origin_ns);
}

static void delay_start(struct play_clock *clock, u64 now_ns)
{
	clock->origin_ns += (s64)(MAX(now_ns, clock->start_ns) - clock->start_ns);
	clock->origin_ns = MIN(clock->origin_ns, clock->latest_origin_ns);
	clock->start_ns = MAX(now_ns, clock->start_ns);
}

u64 play_clock_wait(struct play_clock *clock, u64 byte, u64 now_ns)
{
	s64 needed_ns = (s64)clock->excused_ns;

	if (clock->running)
		needed_ns = MAX(needed_ns, play_clock_due_ns(clock, byte));
	else
		delay_start(clock, now_ns);
	if ((s64)now_ns <= needed_ns)
		return 0;
	if (clock->running)
		play_clock_shift(clock, byte, now_ns);
	clock->excused_ns = now_ns;
	return now_ns - needed_ns;
}

u64 play_clock_send(struct play_clock *clock, u64 byte, u64 now_ns)
{
	u64 stalled_ns = play_clock_wait(clock, byte, now_ns);

	if (!clock->running)
		clock->excused_ns = clock->start_ns + PLAYER_WAIT_ROUNDS * round_ns(clock);
	clock->running = true;
	return stalled_ns;
}

/* Whenever it asks again, it has what is in its socket, or waits as it did at the start. */
bool play_clock_idle(struct play_clock *clock, u64 byte, u32 grace_rounds, u64 now_ns)
{
	s64 grace_ns = grace_rounds * round_ns(clock);

	clock->excused_ns = MAX(clock->excused_ns, now_ns + PLAYER_WAIT_ROUNDS * round_ns(clock));
	if (!clock->running || play_clock_due_ns(clock, byte) + grace_ns >= (s64)now_ns)
		return false;
	play_clock_shift(clock, byte, now_ns + round_ns(clock) - grace_ns);
	return true;
}
