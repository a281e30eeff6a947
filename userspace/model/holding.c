// SPDX-License-Identifier: GPL-2.0
#include "model/cells.h"
#include "model/holding.h"

/* What a booking wants of one vector, from the first round that is not past. */
struct wanted {
	u64 round;
	const u32 *amounts;
	u32 rounds;
	u32 *to_free;
};

/* The rounds from @round on that lie together in a vector, up to @most. */
static u32 span(const struct calendar *calendar, u64 round, u32 most)
{
	return MIN(most, calendar->horizon - slot(calendar, round));
}

static void skip(struct wanted *wanted, u32 rounds)
{
	wanted->round += rounds;
	wanted->amounts += rounds;
	wanted->rounds -= rounds;
}

/* The inner loops here and in vector_add() have no branch, so they compile to SIMD. */
static bool vector_fits(const struct calendar *calendar, const u32 *vector, struct wanted wanted,
			u32 limit)
{
	u32 over = 0;

	while (wanted.rounds) {
		const u32 *held = vector + slot(calendar, wanted.round);
		u32 count = span(calendar, wanted.round, wanted.rounds);

		for (u32 i = 0; i < count; i++)
			over |= held[i] + wanted.amounts[i] > limit;
		skip(&wanted, count);
	}
	free(wanted.to_free);
	return !over;
}

static void vector_add(const struct calendar *calendar, u32 *vector, struct wanted wanted,
		       u32 negate)
{
	while (wanted.rounds) {
		u32 *held = vector + slot(calendar, wanted.round);
		u32 count = span(calendar, wanted.round, wanted.rounds);

		for (u32 i = 0; i < count; i++)
			held[i] += (wanted.amounts[i] ^ negate) - negate;
		skip(&wanted, count);
	}
	free(wanted.to_free);
}

static struct wanted from_now(const struct calendar *calendar, const struct booking *booking,
			      struct wanted wanted)
{
	wanted.round = booking->start;
	skip(&wanted, MIN(rounds_past(calendar, booking), wanted.rounds));
	return wanted;
}

static u32 blocks_between(const struct booking *booking, u32 front, u32 end)
{
	end = MIN(end, booking->demand->steps[booking_own_steps(booking)].first_block);
	return end - MIN(end, MAX(front, booking->first_block));
}

/* The first block that is not read by the end of @round. It moves @step on, so rounds must not fall. */
static u32 read_by(const struct demand *demand, u32 *step, u32 round)
{
	while (*step < demand->nr_steps && demand->steps[*step].round <= round)
		++*step;
	return demand->steps[*step].first_block;
}

static struct wanted wanted_blocks(const struct calendar *calendar, const struct booking *booking)
{
	const struct demand *demand = booking->demand;
	u32 kept = booking->kept_rounds, head = 0, tail = 0, rounds, *blocks;
	u32 end = demand->steps[booking_own_steps(booking)].first_block;

	if (!booking->shared_steps && !booking->first_block && !kept)
		return from_now(calendar, booking,
				(struct wanted){ 0, demand->buffer_blocks, demand->rounds });
	blocks = allocate(demand->rounds + kept, sizeof(*blocks));
	for (rounds = 0; rounds < demand->rounds + kept; rounds++) {
		u32 front = demand->steps->first_block;

		if (rounds >= kept)
			front = read_by(demand, &tail, rounds - kept) -
				demand->buffer_blocks[rounds - kept];
		if (front >= end)
			break;
		blocks[rounds] = blocks_between(booking, front, read_by(demand, &head, rounds));
	}
	return from_now(calendar, booking, (struct wanted){ 0, blocks, rounds, blocks });
}

static struct wanted wanted_kib(const struct calendar *calendar, const struct booking *booking)
{
	return from_now(calendar, booking,
			(struct wanted){ 0, booking->demand->network_kib,
					 booking->demand->rounds });
}

bool holding_fits_pool(const struct calendar *calendar, const struct booking *booking,
		       u64 free_blocks)
{
	u32 all = calendar->capacity.buffer_blocks;

	return vector_fits(calendar, calendar->buffer_blocks, wanted_blocks(calendar, booking),
			   all - MIN(all, free_blocks));
}

bool holding_fits_link(const struct calendar *calendar, const struct booking *booking)
{
	return vector_fits(calendar, calendar->network_kib[booking->interface],
			   wanted_kib(calendar, booking),
			   calendar->capacity.network_kib[booking->interface]);
}

void holding_add(struct calendar *calendar, const struct booking *booking, u32 negate)
{
	vector_add(calendar, calendar->buffer_blocks, wanted_blocks(calendar, booking), negate);
	if (booking->interface != NO_INTERFACE)
		vector_add(calendar, calendar->network_kib[booking->interface],
			   wanted_kib(calendar, booking), negate);
}

bool calendar_has_blocks(const struct calendar *calendar, u64 blocks)
{
	u32 most = 0;

	for (u32 i = 0; i < calendar->horizon; i++)
		most = MAX(most, calendar->buffer_blocks[i]);
	return most + blocks <= calendar->capacity.buffer_blocks;
}

bool calendar_keep(struct calendar *calendar, struct booking *booking, u32 first_block, u32 rounds,
		   u64 free_blocks)
{
	struct booking kept = *booking;
	bool fits;

	kept.first_block = first_block;
	kept.kept_rounds = rounds;
	calendar_reach(calendar, booking->start + booking->demand->rounds + rounds);
	holding_add(calendar, booking, UINT32_MAX);
	fits = rounds <= booking->kept_rounds || holding_fits_pool(calendar, &kept, free_blocks);
	if (fits)
		*booking = kept;
	holding_add(calendar, booking, 0);
	return fits;
}

u32 booking_front(const struct booking *booking, const struct playback *playback, u64 round)
{
	s64 own = (s64)(round - booking->start) - booking->kept_rounds;

	if (own >= booking->demand->rounds)
		return playback->end_block;
	return MAX(playback_offered_by(playback, own - 1) / BLOCK_BYTES, booking->first_block);
}

u32 booking_blocks(const struct booking *booking, const struct playback *playback, u64 round)
{
	const struct demand *demand = booking->demand;
	u64 own = round - booking->start;
	u32 blocks;

	if (own >= demand->rounds + booking->kept_rounds)
		return 0;
	blocks = blocks_between(booking, booking_front(booking, playback, round),
				playback_read_by(playback, (s64)own));
	for (u32 step = demand_step_of(demand, own + 1);
	     step < demand->nr_steps &&
	     demand->steps[step].round <= own + demand->most_early_rounds;
	     step++)
		if (booking_round(booking, step) <= round)
			blocks += demand->steps[step].blocks;
	return blocks;
}
