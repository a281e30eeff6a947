// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "admission/audience.h"

/* Sharing may take the buffers that it saves, and this part of the spare pool. So the price rises as that fills. */
#define SPARE_PARTS_FOR_A_SEAT 32
/* A window keeps so many rounds more than its last follower's lag, which is as far as a player trails. */
#define TRAILING_ROUNDS 6
/* Fewer would not repay the reading of a whole title that they may not watch to its end. */
#define LEAST_RESIDENT_SEATS 4
/* A title stays resident until it has this part of the viewers that made it so. */
#define STAYING_PARTS 2

static bool has_seat(enum claim claim)
{
	return claim == CLAIM_IDLE || claim == CLAIM_BOOKED;
}

static void count(struct seats *seats, const struct seat *seat, int sign)
{
	seats_count(seats, &seat->holder, sign);
	if (!has_seat(seat->holder.claim))
		return;
	seat->audience->seats += sign;
	seat->audience->resident_seats += seat->holder.source == SOURCE_MEMORY ? sign : 0;
}

static void recount(struct seats *seats, struct seat *seat, enum claim claim, enum source source)
{
	count(seats, seat, -1);
	seat->holder.claim = claim;
	seat->holder.source = source;
	count(seats, seat, 1);
}

static void set_source(struct seats *seats, struct seat *seat, enum source source)
{
	recount(seats, seat, seat->holder.claim, source);
}

void seat_set_claim(struct seats *seats, struct seat *seat, enum claim claim)
{
	recount(seats, seat, claim, has_seat(claim) ? seat->holder.source : SOURCE_DISKS);
}

void seat_inherit_residence(struct seats *seats, struct seat *seat)
{
	assert(!seat->booking.demand);
	set_source(seats, seat, SOURCE_MEMORY);
}

/* The memory that it pays to spend on one seat fewer on the disks, if @freed_blocks more were spare. */
static u64 worth_blocks(const struct seats *seats, const struct audience *audience,
			u64 freed_blocks)
{
	return audience->need->buffer_blocks +
	       (seats_spare_blocks(seats, audience->need) + freed_blocks) / SPARE_PARTS_FOR_A_SEAT;
}

/* The reads that are held already are taken to be as long as this title's. */
static bool may_share(const struct seats *seats, const struct sharing *sharing,
		      const struct descriptor *desc)
{
	u64 claimed_blocks = seats->resident_blocks + seats->claimed[CLAIM_BOOKED].buffer_blocks;

	return sharing->new_window &&
	       claimed_blocks / (desc->blocks / desc->nr_pieces) + desc->nr_pieces <
		       MOST_KEPT_READS;
}

bool audience_begin_residence(struct seats *seats, const struct sharing *sharing,
			      struct audience *audience)
{
	u32 blocks = audience->desc->blocks;

	if (audience->residence || audience->seats < LEAST_RESIDENT_SEATS ||
	    !may_share(seats, sharing, audience->desc) || blocks > seats_unclaimed_blocks(seats) ||
	    blocks > audience->seats * worth_blocks(seats, audience, 0) ||
	    !calendar_has_blocks(&seats->calendar, seats_unbooked_blocks(seats) + blocks))
		return false;
	audience->residence = RESIDENCE_LOADING;
	seats->resident_blocks += blocks;
	return true;
}

static bool residence_pays(const struct seats *seats, const struct audience *audience)
{
	u32 blocks = audience->desc->blocks, seats_twice = audience->seats * STAYING_PARTS;

	return seats_twice >= LEAST_RESIDENT_SEATS &&
	       blocks <= seats_twice * worth_blocks(seats, audience, blocks);
}

bool audience_is_resident(const struct seats *seats, const struct audience *audience)
{
	return audience->residence == RESIDENCE_LOADED && residence_pays(seats, audience);
}

bool audience_end_residence(struct seats *seats, struct audience *audience)
{
	bool failed = audience->residence == RESIDENCE_FAILED;

	if (audience->resident_seats || (!failed && residence_pays(seats, audience)))
		return false;
	audience->residence = failed ? RESIDENCE_FAILED : RESIDENCE_NONE;
	seats->resident_blocks -= audience->desc->blocks;
	return true;
}

/* By how many rounds @seat reads each piece later than @other. */
static s64 lag_behind(const struct seat *seat, const struct seat *other)
{
	return (s64)(seat->booking.start - other->booking.start) - seat->playback.base_round +
	       other->playback.base_round;
}

/* It lets go of blocks before the next round begins, so that round's are all that can be counted on. */
static u32 window_front(const struct seats *seats, const struct seat *window)
{
	return booking_front(&window->booking, &window->playback, seats->calendar.now + 1);
}

/* Where a window could take over a loner's reads: after all that are with the driver, or left to slack. */
static u32 handover_block(const struct seats *seats, const struct seat *loner)
{
	const struct booking *booking = &loner->booking;
	u32 step = booking->demand->nr_steps;

	while (step && booking_is_placed(booking, step - 1) &&
	       booking_round(booking, step - 1) > seats->calendar.now + PUSH_AHEAD_ROUNDS &&
	       booking->demand->steps[step - 1].first_block > loner->playback.cut_block)
		step--;
	return booking->demand->steps[step].first_block;
}

enum source audience_best_source(const struct seats *seats, const struct audience *audience,
				 u64 byte)
{
	const struct seat *window;

	if (audience_is_resident(seats, audience))
		return SOURCE_MEMORY;
	LIST_FOREACH(window, &audience->windows, link)
		if (window_front(seats, window) <= byte / BLOCK_BYTES &&
		    byte / BLOCK_BYTES <
			    playback_read_by(&window->playback,
					     (s64)(seats->calendar.now - window->booking.start)))
			return SOURCE_WINDOW;
	return SOURCE_DISKS;
}

/* A window or a loner that a seat could follow. */
struct leader {
	struct seat *seat;
	u32 kept_rounds;
	u32 price_rounds; /* of memory, that following it is charged */
};

/* What any window keeps beyond its lag is shared out among as many as have lately come close together. */
static void find_nearest(struct leader *best, const struct seat *seat, struct seat_list *among,
			 u32 starts)
{
	u32 extra = starts - 1 + TRAILING_ROUNDS, close = 0;
	struct seat *other, *nearest = NULL;
	s64 least = INT64_MAX, price;

	LIST_FOREACH(other, among, link) {
		s64 lag = lag_behind(seat, other);

		close += lag >= 0 && lag <= TRAILING_ROUNDS;
		if (lag >= 0 && lag - other->booking.kept_rounds < least) {
			least = lag - other->booking.kept_rounds;
			nearest = other;
		}
	}
	if (!nearest)
		return;
	price = MAX(least + extra / (nearest->booking.kept_rounds ? 1 : MAX(close, 1)), 0);
	if (price < best->price_rounds)
		*best = (struct leader){ nearest,
					 nearest->booking.kept_rounds + MAX(least + extra, 0),
					 price };
}

static u64 round_blocks(const struct descriptor *desc)
{
	return div_round_up(descriptor_mean_bytes(desc, 1), BLOCK_BYTES);
}

/* One who will probably seek or pause would leave the memory unused. */
static struct leader find_leader(const struct seats *seats, const struct seat *seat, u32 starts)
{
	struct audience *audience = seat->audience;
	double staying = 1 - seats_break_chance(seats, seat->playback.rounds);
	u64 blocks = MIN((u64)(staying * (double)worth_blocks(seats, audience, 0)),
			 seats_unclaimed_blocks(seats));
	struct leader best = {
		.price_rounds = MIN(blocks / round_blocks(audience->desc), MAX_TITLE_ROUNDS) + 1
	};

	find_nearest(&best, seat, &audience->windows, starts);
	find_nearest(&best, seat, &audience->loners, starts);
	return best;
}

/* It claims the disks until its last read, and the pool for what it has yet to pass on. */
static void claim_window(struct seats *seats, struct seat *window)
{
	const struct audience *audience = window->audience;
	const struct booking *booking = &window->booking;
	u64 kept =
		audience->need->buffer_blocks + booking->kept_rounds * round_blocks(audience->desc);

	seats_count_window(seats, &window->need, -1);
	need_free(&window->need);
	if (seats->calendar.now < booking->start + booking->demand->rounds)
		need_copy(&window->need, audience->need);
	window->need.buffer_blocks =
		MIN(kept, window->playback.end_block - window_front(seats, window));
	seats_count_window(seats, &window->need, 1);
}

static void add_follower(struct seats *seats, struct seat *window, struct seat *seat)
{
	const struct booking *booking = &seat->booking;
	u32 own = booking_own_steps(booking);

	seat->window = window;
	seat->joined_round = own ? booking->start + booking->demand->steps[own - 1].round + 1 : 0;
	LIST_INSERT_HEAD(&window->followers, seat, link);
	set_source(seats, seat, own ? SOURCE_DISKS : SOURCE_WINDOW);
}

static struct seat *open_window(struct seats *seats, const struct sharing *sharing,
				const struct leader *leader, const struct costing *costing,
				u32 first_block)
{
	struct seat *window = sharing->new_window(sharing->owner), *loner = leader->seat;

	window->audience = loner->audience;
	window->playback = loner->playback;
	demand_copy(&window->demand, loner->booking.demand);
	demand_restore(&window->demand, &window->playback, costing->accounting);
	window->booking = (struct booking){ &window->demand, NO_INTERFACE, loner->booking.start,
					    .first_block = first_block };
	if (!calendar_keep(&seats->calendar, &window->booking, first_block, leader->kept_rounds,
			   seats_unbooked_blocks(seats))) {
		demand_free(&window->demand);
		sharing->free_window(window);
		return NULL;
	}
	booking_split(&loner->booking, &window->booking);
	LIST_INSERT_HEAD(&window->audience->windows, window, link);
	LIST_REMOVE(loner, link);
	add_follower(seats, window, loner);
	/* The window's claim stands for the few reads that the leader has left. */
	set_source(seats, loner, SOURCE_WINDOW);
	return window;
}

static enum resource book(struct seats *seats, struct seat *seat, enum source source,
			  u32 shared_steps, u32 starts)
{
	struct applicant applicant = seat->holder;

	applicant.source = source;
	seat->booking.shared_steps = shared_steps;
	if (seat->booking.overdraws)
		return seats_readmit(seats, &seat->booking, starts);
	return seats_admit(seats, &applicant, &seat->booking, starts);
}

/* Returns whether that settles it, and then sets @lacking. One who cannot catch up cannot go alone either. */
static bool try_following(struct seats *seats, const struct sharing *sharing, struct seat *seat,
			  const struct costing *costing, u32 starts, enum resource *lacking)
{
	const struct leader leader = find_leader(seats, seat, starts);
	const struct demand *demand = seat->booking.demand;
	struct seat *window = leader.seat;
	bool is_window = window && window->booking.kept_rounds;
	u64 start = seat->booking.start;
	u32 first_block, own;

	if (!leader.seat)
		return false;
	first_block = (is_window ? window_front : handover_block)(seats, leader.seat);
	own = demand_step_from(demand, first_block);
	if (demand->steps[own].round > demand->rounds / 2)
		return false;
	*lacking = book(seats, seat, own ? SOURCE_DISKS : SOURCE_WINDOW, demand->nr_steps - own,
			starts);
	if (*lacking)
		return true;
	if (!is_window)
		window = open_window(seats, sharing, &leader, costing, first_block);
	else if (leader.kept_rounds > window->booking.kept_rounds &&
		 !calendar_keep(&seats->calendar, &window->booking, first_block, leader.kept_rounds,
				seats_unbooked_blocks(seats)))
		window = NULL;
	if (!window) {
		calendar_release(&seats->calendar, &seat->booking);
		seat->booking.start = start;
		return false;
	}
	claim_window(seats, window);
	add_follower(seats, window, seat);
	return true;
}

enum resource seat_book(struct seats *seats, const struct sharing *sharing, struct seat *seat,
			const struct costing *costing, u32 starts)
{
	struct audience *audience = seat->audience;
	bool resident = seat->holder.source == SOURCE_MEMORY ||
			audience_is_resident(seats, audience);
	enum source source = resident ? SOURCE_MEMORY : SOURCE_DISKS;
	enum resource lacking;

	if (!resident && may_share(seats, sharing, audience->desc) &&
	    try_following(seats, sharing, seat, costing, starts, &lacking))
		return lacking;
	lacking = book(seats, seat, source, resident ? seat->booking.demand->nr_steps : 0, starts);
	if (lacking)
		return lacking;
	set_source(seats, seat, source);
	if (!resident)
		LIST_INSERT_HEAD(&audience->loners, seat, link);
	return RESOURCE_NONE;
}

void seat_unbook(struct seats *seats, struct seat *seat)
{
	if (seat->holder.source == SOURCE_MEMORY)
		return;
	LIST_REMOVE(seat, link);
	seat->window = NULL;
	set_source(seats, seat, SOURCE_DISKS);
}

bool window_follow(struct seats *seats, struct seat *window)
{
	struct seat *seat;
	s64 lag = 0;

	if (LIST_EMPTY(&window->followers))
		return false;
	LIST_FOREACH(seat, &window->followers, link) {
		lag = MAX(lag, lag_behind(seat, window));
		if (seat->holder.source == SOURCE_DISKS &&
		    seats->calendar.now >= seat->joined_round)
			set_source(seats, seat, SOURCE_WINDOW);
	}
	if (lag + 2LL * TRAILING_ROUNDS < window->booking.kept_rounds)
		calendar_keep(&seats->calendar, &window->booking, window->booking.first_block,
			      lag + TRAILING_ROUNDS, 0);
	claim_window(seats, window);
	return true;
}

void window_end(struct seats *seats, struct seat *window)
{
	assert(LIST_EMPTY(&window->followers));
	seats_count_window(seats, &window->need, -1);
	need_free(&window->need);
	LIST_REMOVE(window, link);
}

void window_release(struct seats *seats, struct seat *window)
{
	window_end(seats, window);
	calendar_release(&seats->calendar, &window->booking);
	demand_free(&window->demand);
}
