// SPDX-License-Identifier: GPL-2.0
#include "admission/borrow.h"
#include "admission/budget.h"
#include "admission/keepers.h"
#include "admission/price.h"
#include "admission/queue.h"
#include "admission/wishes.h"

/* Loading a title comes after small ranges, and before reading ahead. */
#define LOADING_DUE_NS (3600 * NS_PER_S)
#define LOADING_STRIDES 64

static struct seat *new_window(void *admission)
{
	return &((struct stream *)allocate(1, sizeof(struct stream)))->seat;
}

static void free_window(struct seat *window)
{
	free(window);
}

void keepers_init(struct admission *admission, bool sharing)
{
	admission->sharing =
		(struct sharing){ sharing ? new_window : NULL, free_window, admission };
	TAILQ_INIT(&admission->keepers);
}

/* Its clock has the first byte of its playback due at @due_ns. */
static void start(struct admission *admission, struct stream *keeper, struct playable *title,
		  enum role role, u64 due_ns)
{
	keeper->title = title;
	keeper->role = role;
	keeper->viewing = true;
	keeper->clock = (struct play_clock){ title->desc, .running = true };
	play_clock_shift(&keeper->clock, keeper->seat.playback.first_byte, due_ns);
	TAILQ_INIT(&keeper->reads);
	TAILQ_INSERT_TAIL(&admission->keepers, keeper, link);
	playable_get(admission, title);
	queue_start_plan(keeper);
}

/* Its booking is at the costs that the leader's was. */
static void start_window(struct admission *admission, struct stream *keeper, struct playable *title)
{
	struct seat *window = &keeper->seat, *leader = LIST_FIRST(&window->followers);
	u64 send_round = window->booking.start + playback_first_send_round(&window->playback);

	while (LIST_NEXT(leader, link))
		leader = LIST_NEXT(leader, link);
	keeper->price = ((struct stream *)leader)->price;
	keeper->price->users++;
	keeper->standing = STANDING_SEATED;
	keeper->position = window->booking.first_block * BLOCK_BYTES;
	start(admission, keeper, title, ROLE_WINDOW, round_read_ns(admission, send_round));
	while (keeper->next.first_block < window->booking.first_block)
		playback_next_read(&window->playback, &keeper->next);
}

static void start_resident(struct admission *admission, struct playable *title)
{
	struct stream *keeper = allocate(1, sizeof(*keeper));

	playback_init(&keeper->seat.playback, &title->cut, 0, title->cut.bytes);
	start(admission, keeper, title, ROLE_RESIDENT, admission->now_ns + LOADING_DUE_NS);
	title->resident = keeper;
	queue_count_blocks(admission, keeper);
	keeper_read_done(admission, keeper);
}

void keepers_follow_booking(struct admission *admission, struct stream *stream)
{
	struct stream *keeper = (struct stream *)stream->seat.window;

	if (keeper && !keeper->role)
		start_window(admission, keeper, stream->title);
	if (keeper)
		count_work(admission, keeper->seat.booking.demand, WALKS_TO_WORK_OUT);
	if (audience_begin_residence(&admission->seats, &admission->sharing,
				     &stream->title->audience))
		start_resident(admission, stream->title);
}

static void serve_followers(struct admission *admission, struct stream *keeper)
{
	struct seat *follower;

	LIST_FOREACH(follower, &keeper->seat.followers, link)
		borrow_coming(admission, (struct stream *)follower);
}

static const struct read *first_unready(const struct stream *keeper)
{
	const struct read *read;

	TAILQ_FOREACH(read, &keeper->reads, link)
		if (read->state != READ_READY)
			break;
	return read;
}

/* It asks for only a few strides more at a time, so that a long title does not hold up the caller. */
static void load(struct admission *admission, struct stream *keeper)
{
	const struct descriptor *desc = stream_desc(keeper);
	struct audience *audience = &keeper->title->audience;
	const struct read *read = first_unready(keeper);

	if (audience->residence != RESIDENCE_LOADING)
		return;
	keeper->owed_end = (read ? read_first_byte(read) : keeper->owed_end) +
			   LOADING_STRIDES * BLOCK_BYTES * desc->stride_blocks;
	wishes_update(admission, keeper);
	read = first_unready(keeper);
	if (!read && keeper->all_planned)
		audience->residence = RESIDENCE_LOADED;
	else if (read && read->state == READ_FAILED)
		audience->residence = RESIDENCE_FAILED;
}

void keeper_read_done(struct admission *admission, struct stream *keeper)
{
	if (keeper->role == ROLE_RESIDENT) {
		load(admission, keeper);
	} else {
		wishes_update(admission, keeper);
		serve_followers(admission, keeper);
	}
}

static void end(struct admission *admission, struct stream *keeper)
{
	queue_drop(admission, keeper);
	if (keeper->role == ROLE_WINDOW) {
		window_end(&admission->seats, &keeper->seat);
		budget_end_booking(admission, keeper);
	} else {
		keeper->title->resident = NULL;
	}
	queue_count_blocks(admission, keeper);
	price_put(keeper->price);
	playable_put(admission, keeper->title);
	if (admission->walk.next == keeper)
		admission->walk.next = TAILQ_NEXT(keeper, link);
	TAILQ_REMOVE(&admission->keepers, keeper, link);
	free(keeper);
}

static void reprice(struct admission *admission, struct stream *keeper)
{
	struct seat *window = &keeper->seat;
	struct demand fresh;

	price_put(keeper->price);
	keeper->price = price_get(admission, keeper->title);
	demand_init(&fresh, &window->playback, &admission->costing);
	count_work(admission, &fresh, WALKS_TO_WORK_OUT);
	calendar_reprice(&admission->seats.calendar, &window->booking, &fresh);
	demand_free(&window->demand);
	window->demand = fresh;
	window->booking.demand = &window->demand;
}

/* What its booking no longer covers in @round. */
static void let_go_by(struct admission *admission, struct stream *keeper, u64 round)
{
	u64 front =
		booking_front(&keeper->seat.booking, &keeper->seat.playback, round) * BLOCK_BYTES;

	keeper->position = MAX(keeper->position, front);
	queue_release(admission, keeper);
	queue_count_blocks(admission, keeper);
}

void keeper_serve_round(struct admission *admission, struct stream *keeper)
{
	if (keeper->role == ROLE_RESIDENT) {
		if (audience_end_residence(&admission->seats, &keeper->title->audience))
			end(admission, keeper);
		else
			load(admission, keeper);
		return;
	}
	if (!window_follow(&admission->seats, &keeper->seat)) {
		end(admission, keeper);
		return;
	}
	if (price_is_old(admission, keeper->price) && budget_allows_repricing(admission))
		reprice(admission, keeper);
	let_go_by(admission, keeper, this_round(admission));
	borrow_and_push(admission, keeper);
	wishes_update(admission, keeper);
}

void keeper_end_round(struct admission *admission, struct stream *keeper)
{
	if (keeper->role == ROLE_WINDOW)
		let_go_by(admission, keeper, this_round(admission) + 1);
}

void keepers_free(struct admission *admission)
{
	while (!TAILQ_EMPTY(&admission->keepers))
		keeper_serve_round(admission, TAILQ_FIRST(&admission->keepers));
}
