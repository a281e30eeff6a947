// SPDX-License-Identifier: GPL-2.0
/* Placing a demand in the calendar: its start, the round of each step, and the copy of each part. */
#include "model/cells.h"
#include "model/holding.h"

/* How far a step moves so as not to crowd a round, or one case of failure. */
#define MOST_SPREADING_ROUNDS 8
#define MOST_EVENING_ROUNDS 16
#define PREFETCHED_STEPS 16
/* A charge can be put off in so many parts. */
#define DEFERRED_PARTS UINT8_MAX
/* Steps are moved only to even the failures out while less than this part of the pool is in use. */
#define EASY_POOL_PART 0.75

/* Where a step lies in the calendar. */
struct place {
	u64 round;
	u32 shift;
	bool by_disk; /* its demand is from when the array had fewer disks, and other diagonals */
};

static inline struct place place_of(const struct calendar *calendar, const struct booking *booking,
				    u32 shift, u32 step)
{
	u32 early = booking->early[step];

	if (booking->demand->nr_disks != calendar->capacity.nr_disks)
		return (struct place){ booking_round(booking, step),
				       shift_at(calendar, booking_round(booking, step)), true };
	return (struct place){ booking_round(booking, step),
			       early ? (shift + early) % calendar->capacity.nr_disks : shift };
}

static struct place place_after(const struct calendar *calendar, struct place place)
{
	return (struct place){ place.round + 1, (place.shift ?: calendar->capacity.nr_disks) - 1,
			       place.by_disk };
}

static u32 *cell_of(const struct calendar *calendar, struct place place,
		    const struct charge *charge)
{
	return diagonal_cell(calendar, place.round,
			     (place.by_disk ? charge->disk : charge->diagonal) + place.shift);
}

/* What each way of placing a read does to the calendar, from best to worst. */
enum fit { FIT_WELL, FIT_CROWDED, FIT_NOT };

/* A newcomer's first reads cannot move, so a round is crowded if it has no room for another like it. */
static inline enum fit charge_add(struct calendar *calendar, struct place place,
				  const struct charge *charge, u32 failure, u32 negate)
{
	u64 us = cell_add(calendar, cell_of(calendar, place, charge), failure, charge->us, negate);
	u32 limit = calendar->capacity.disk_us[charge->disk];

	return us > limit ? FIT_NOT : us + charge->us > limit ? FIT_CROWDED : FIT_WELL;
}

/* The copy whose disk would have most time left. */
static enum copy idler_copy(const struct calendar *calendar, struct place place,
			    const struct charge *pair)
{
	s64 left[COPIES];

	for (int copy = 0; copy < COPIES; copy++)
		left[copy] = calendar->out[pair[copy].disk] ?
				     INT64_MIN :
				     (s64)calendar->capacity.disk_us[pair[copy].disk] -
					     pair[copy].us - *cell_of(calendar, place, &pair[copy]);
	return left[MIRROR] > left[PRIMARY] ? MIRROR : PRIMARY;
}

/* A mirrored title can be met just before the calendar has cases, as an array begins to be converted. */
static u32 in_case_of(const u32 *cell, const struct charge *charge)
{
	return cell[charge->failure == EVERY_CASE ? 0 : charge->failure];
}

/*
 * A disk keeps time for the one failure that would give it most to do. It is crowded if that one
 * would give it a read more than its share, when the others give it less.
 */
static enum fit try_copy(const struct calendar *calendar, struct place place,
			 const struct charge *read, const struct charge *spare, u64 *added_us)
{
	const struct capacity *capacity = &calendar->capacity;
	const u32 *cell = cell_of(calendar, place, spare);
	u32 always = in_case_of(cell, read), worst = worst_case(calendar, cell);
	u64 failed = (u64)in_case_of(cell, spare) + spare->us;

	*added_us = read->us + (failed - MIN(failed, worst)) / 2;
	if (failed > capacity->disk_us[spare->disk] ||
	    (u64)worst_case(calendar, cell_of(calendar, place, read)) + read->us >
		    capacity->disk_us[read->disk])
		return FIT_NOT;
	if (failed > worst && in_case_of(cell, spare) > always &&
	    failed - always > capacity->disk_us[spare->disk] / capacity->cases + spare->us)
		return FIT_CROWDED;
	return FIT_WELL;
}

/* Of those that fit best, the one that takes less time, which is mostly that in the faster zone. */
static enum fit choose_copy(const struct calendar *calendar, struct place place,
			    const struct charge *pair, u8 *copy)
{
	enum fit fits[COPIES];
	u64 added_us[COPIES];

	for (int i = 0; i < COPIES; i++)
		fits[i] = try_copy(calendar, place, &pair[i], &pair[!i], &added_us[i]);
	*copy = fits[MIRROR] != fits[PRIMARY] ? fits[MIRROR] < fits[PRIMARY] :
						added_us[MIRROR] < added_us[PRIMARY];
	return fits[*copy];
}

enum action { GIVE_BACK, KEEP_COPIES, CHOOSE_COPIES };

static enum fit pair_add(struct calendar *calendar, const struct booking *booking, u32 part,
			 struct place place, enum action action)
{
	const struct charge *pair = &booking->demand->charges[(size_t)part * COPIES];
	bool covered = booking->demand->choice == CHOICE_COVERED, over;
	u32 negate = action == GIVE_BACK ? UINT32_MAX : 0;
	u8 *copy = &booking->copies[part];
	enum fit fit = FIT_WELL;

	if (action == CHOOSE_COPIES && covered)
		fit = choose_copy(calendar, place, pair, copy);
	else if (action == CHOOSE_COPIES)
		*copy = idler_copy(calendar, place, pair);
	over = charge_add(calendar, place, &pair[*copy], EVERY_CASE, negate) == FIT_NOT;
	if (covered)
		charge_add(calendar, place, &pair[!*copy], pair[!*copy].failure, negate);
	return over ? FIT_NOT : fit;
}

/* What a failure adds counts twice as much as what the disk has in every case, which is steadier. */
static s64 level_us(const struct calendar *calendar, struct place place,
		    const struct charge *source)
{
	const u32 *cell = cell_of(calendar, place, source);

	return cell[source->failure] - least_case(calendar, cell) / 2;
}

/*
 * After a failure, a sweep may run on into the next round, since its data is not sent before that
 * has ended. So the time for a source is shared between the two rounds, to leave them level.
 */
static enum fit source_add(struct calendar *calendar, const struct booking *booking, u32 index,
			   struct place place, enum action action)
{
	const struct charge *source = &booking->demand->charges[index];
	const struct place next = place_after(calendar, place);
	u32 negate = action == GIVE_BACK ? UINT32_MAX : 0;
	struct charge now = *source, later = *source;
	enum fit fit = FIT_WELL, later_fit = FIT_WELL;

	if (action == CHOOSE_COPIES) {
		s64 us = (level_us(calendar, place, source) - level_us(calendar, next, source) +
			  source->us) /
			 2;

		booking->deferred[index] =
			MIN(MAX(us, 0) * DEFERRED_PARTS / MAX(source->us, 1), DEFERRED_PARTS);
	}
	later.us = (u64)source->us * booking->deferred[index] / DEFERRED_PARTS;
	now.us -= later.us;
	if (now.us)
		fit = charge_add(calendar, place, &now, source->failure, negate);
	if (later.us)
		later_fit = charge_add(calendar, next, &later, source->failure, negate);
	return MAX(fit, later_fit);
}

/* Adds or subtracts a step's disk time, whether or not it fits. */
static inline enum fit step_add(struct calendar *calendar, const struct booking *booking, u32 step,
				struct place place, enum action action)
{
	const struct demand *demand = booking->demand;
	u32 first = demand->steps[step].first_charge, end = demand->steps[step + 1].first_charge;
	enum fit worst = FIT_WELL;

	for (u32 i = first; i < end && booking->copies; i += COPIES) {
		enum fit fit = pair_add(calendar, booking, i / COPIES, place, action);

		worst = MAX(worst, fit);
	}
	for (u32 i = first; i < end && !booking->copies; i++) {
		const struct charge *charge = &demand->charges[i];
		enum fit fit = booking->deferred && charge->failure != EVERY_CASE ?
				       source_add(calendar, booking, i, place, action) :
				       charge_add(calendar, place, charge, charge->failure,
						  action == GIVE_BACK ? UINT32_MAX : 0);

		worst = MAX(worst, fit);
	}
	return worst;
}

static u64 first_own_round(const struct calendar *calendar, const struct booking *booking)
{
	return MAX(MAX(calendar->now, booking->earliest), booking->start);
}

static u32 first_step(const struct calendar *calendar, const struct booking *booking)
{
	return demand_step_of(booking->demand, first_own_round(calendar, booking) - booking->start);
}

/* Adds or subtracts the disk time that the booking still has before step @end. */
static void add_disks(struct calendar *calendar, const struct booking *booking, u32 end,
		      enum action action)
{
	u64 first = first_own_round(calendar, booking);
	u32 shift = shift_at(calendar, booking->start);

	for (u32 step = first_step(calendar, booking); step < end; step++)
		if (booking_is_placed(booking, step) && booking_round(booking, step) >= first)
			step_add(calendar, booking, step, place_of(calendar, booking, shift, step),
				 action);
}

static inline bool try_step(struct calendar *calendar, struct booking *booking, u32 shift, u32 step,
			    u32 early, enum fit enough)
{
	struct place place;

	booking->early[step] = early;
	place = place_of(calendar, booking, shift, step);
	if (step_add(calendar, booking, step, place, CHOOSE_COPIES) <= enough)
		return true;
	step_add(calendar, booking, step, place, GIVE_BACK);
	return false;
}

/* In the latest round that fits well enough, which holds its blocks for the shortest time. */
static inline bool take_step(struct calendar *calendar, struct booking *booking, u32 shift,
			     u32 step, u32 most_early, enum fit enough)
{
	for (u32 early = 0; early <= most_early; early++)
		if (try_step(calendar, booking, shift, step, early, enough))
			return true;
	return false;
}

/* By how much the failures that would have a step's sources read stand out from the others. */
static s64 prominence_us(const struct calendar *calendar, const struct demand *demand, u32 step,
			 struct place place)
{
	s64 us = 0;

	for (const struct charge *charge = &demand->charges[demand->steps[step].first_charge];
	     charge < &demand->charges[demand->steps[step + 1].first_charge]; charge++) {
		const u32 *cell = cell_of(calendar, place, charge);

		if (charge->failure != EVERY_CASE)
			us += (s64)cell[charge->failure] - mean_case(calendar, cell);
	}
	return us;
}

/* A disk keeps time for its worst failures, so a step with sources goes where it adds to the others. */
static bool take_evenly(struct calendar *calendar, struct booking *booking, u32 shift, u32 step,
			u32 most_early)
{
	s64 us[MOST_EVENING_ROUNDS + 1], next_us;

	booking->early[step] = 0;
	next_us = prominence_us(calendar, booking->demand, step,
				place_after(calendar, place_of(calendar, booking, shift, step)));
	for (u32 early = 0; early <= most_early; early++) {
		s64 own_us;

		booking->early[step] = early;
		own_us = prominence_us(calendar, booking->demand, step,
				       place_of(calendar, booking, shift, step));
		us[early] = own_us + next_us;
		next_us = own_us;
	}
	for (u32 tries = 0; tries <= most_early; tries++) {
		u32 best = 0;

		for (u32 early = 1; early <= most_early; early++)
			best = us[early] < us[best] ? early : best;
		if (try_step(calendar, booking, shift, step, best, FIT_CROWDED))
			return true;
		us[best] = INT64_MAX;
	}
	return false;
}

static const u32 *first_cell(const struct calendar *calendar, const struct booking *booking,
			     u32 shift, u32 index)
{
	const struct step *step = &booking->demand->steps[index];

	return cell_of(calendar, (struct place){ booking->start + step->round, shift },
		       &booking->demand->charges[step->first_charge]);
}

/* Takes all or nothing. It adds as it goes, since several charges may fall on one disk. */
static bool take_disks(struct calendar *calendar, struct booking *booking)
{
	const struct demand *demand = booking->demand;
	u64 first = first_own_round(calendar, booking);
	u32 shift = shift_at(calendar, booking->start);
	u32 step = first_step(calendar, booking);
	bool evens = demand->has_sources &&
		     calendar->buffer_blocks[slot(calendar, first)] <
			     EASY_POOL_PART * calendar->capacity.buffer_blocks;

	memset(booking->early, UNPLACED, demand->nr_steps);
	for (; step < booking_own_steps(booking); step++) {
		u32 most = MIN(booking->start + demand->steps[step].round - first,
			       demand->most_early_rounds);
		u32 near = MIN(most, evens ? MOST_EVENING_ROUNDS : MOST_SPREADING_ROUNDS);

		/* A title that skips rounds leaves its diagonal, so each cell is a cache miss. */
		if (step + PREFETCHED_STEPS < demand->nr_steps)
			__builtin_prefetch(
				first_cell(calendar, booking, shift, step + PREFETCHED_STEPS));
		if ((most && (evens ? take_evenly(calendar, booking, shift, step, near) :
				      take_step(calendar, booking, shift, step, near, FIT_WELL))) ||
		    take_step(calendar, booking, shift, step, most, FIT_CROWDED))
			continue;
		booking->early[step] = UNPLACED;
		if (booking_round(booking, step) < booking->strict_from)
			continue;
		add_disks(calendar, booking, step, GIVE_BACK);
		return false;
	}
	return true;
}

/* For the rounds by which a step is early. Returns whether the pool is then over its limit. */
static inline bool add_step_blocks(struct calendar *calendar, const struct booking *booking,
				   u32 index, u32 negate)
{
	const struct step *step = &booking->demand->steps[index];
	bool over = false;

	for (u64 round = MAX(booking_round(booking, index), calendar->now);
	     round < booking->start + step->round; round++) {
		u32 *held = &calendar->buffer_blocks[slot(calendar, round)];

		assert(!negate || *held >= step->blocks);
		*held += (step->blocks ^ negate) - negate;
		over |= *held > calendar->capacity.buffer_blocks;
	}
	return over;
}

static bool add_early_blocks(struct calendar *calendar, const struct booking *booking, u32 negate)
{
	const struct demand *demand = booking->demand;
	bool over = false;

	for (u32 step = demand_step_of(demand, rounds_past(calendar, booking));
	     step < demand->nr_steps && demand->most_early_rounds; step++)
		over |= add_step_blocks(calendar, booking, step, negate);
	return over;
}

/* Takes everything, or nothing and returns what is short. The disks cost most to try, so come last. */
static enum resource take(struct calendar *calendar, struct booking *booking)
{
	bool strict = !booking->overdraws;

	if (strict && !holding_fits_pool(calendar, booking, 0))
		return RESOURCE_BUFFER;
	if (strict && !holding_fits_link(calendar, booking))
		return RESOURCE_NETWORK;
	if (!take_disks(calendar, booking))
		return RESOURCE_DISK;
	if ((add_early_blocks(calendar, booking, 0) || !holding_fits_pool(calendar, booking, 0)) &&
	    strict) {
		add_early_blocks(calendar, booking, UINT32_MAX);
		add_disks(calendar, booking, booking->demand->nr_steps, GIVE_BACK);
		return RESOURCE_BUFFER;
	}
	holding_add(calendar, booking, 0);
	return RESOURCE_NONE;
}

enum resource calendar_admit(struct calendar *calendar, struct booking *booking, u32 lookahead)
{
	enum resource worst = RESOURCE_DISK;
	u32 refusals[RESOURCES] = {};

	calendar_reach(calendar, booking->start + lookahead + booking->demand->rounds);
	booking->early = allocate(booking->demand->nr_steps, 1);
	booking->copies =
		booking->demand->choice ? allocate(booking->demand->nr_charges / COPIES, 1) : NULL;
	booking->deferred =
		booking->demand->has_sources ? allocate(booking->demand->nr_charges, 1) : NULL;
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

void calendar_unplace(struct calendar *calendar, struct booking *booking, u32 step)
{
	u32 shift = shift_at(calendar, booking->start);

	if (!booking_is_placed(booking, step) ||
	    booking_round(booking, step) < first_own_round(calendar, booking))
		return;
	step_add(calendar, booking, step, place_of(calendar, booking, shift, step), GIVE_BACK);
	add_step_blocks(calendar, booking, step, UINT32_MAX);
	booking->early[step] = UNPLACED;
}

void calendar_reprice(struct calendar *calendar, struct booking *booking,
		      const struct demand *demand)
{
	assert(demand->nr_steps == booking->demand->nr_steps);
	add_disks(calendar, booking, demand->nr_steps, GIVE_BACK);
	booking->demand = demand;
	add_disks(calendar, booking, demand->nr_steps, KEEP_COPIES);
}

void calendar_release(struct calendar *calendar, struct booking *booking)
{
	add_disks(calendar, booking, booking->demand->nr_steps, GIVE_BACK);
	add_early_blocks(calendar, booking, UINT32_MAX);
	holding_add(calendar, booking, UINT32_MAX);
	booking_free(booking);
}

void booking_split(struct booking *head, struct booking *tail)
{
	const struct demand *demand = tail->demand;
	u32 step = demand_step_from(demand, tail->first_block);

	assert(!head->shared_steps && demand->steps[step].first_block == tail->first_block);
	tail->early = duplicate(head->early, demand->nr_steps, 1);
	tail->copies = head->copies ? duplicate(head->copies, demand->nr_charges / COPIES, 1) :
				      NULL;
	tail->deferred = head->deferred ? duplicate(head->deferred, demand->nr_charges, 1) : NULL;
	head->shared_steps = demand->nr_steps - step;
	memset(tail->early, UNPLACED, step);
	memset(head->early + step, UNPLACED, head->shared_steps);
}

void booking_free(struct booking *booking)
{
	free(booking->copies);
	free(booking->early);
	free(booking->deferred);
	booking->deferred = NULL;
	booking->copies = NULL;
	booking->early = NULL;
}
