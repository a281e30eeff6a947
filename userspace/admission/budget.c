// SPDX-License-Identifier: GPL-2.0
#include "admission/budget.h"
#include "admission/price.h"

#define WALKS_TO_GIVE_BACK 2

/* It keeps its title and its price until it has left the calendar. */
struct ended_booking {
	struct booking booking;
	struct demand demand; /* unless it shares the price's */
	struct playback playback;
	struct playable *title;
	struct price *price;
	TAILQ_ENTRY(ended_booking) link;
};

/* This round's disk time may have been spent, so none of it is given back. */
static void give_back(struct admission *admission, struct ended_booking *ended)
{
	if (!ended->booking.demand->buffer_blocks)
		demand_restore(&ended->demand, &ended->playback, admission->costing.accounting);
	count_work(admission, ended->booking.demand, WALKS_TO_GIVE_BACK);
	ended->booking.earliest = this_round(admission) + 1;
	calendar_release(&admission->seats.calendar, &ended->booking);
	demand_free(&ended->demand);
	price_put(ended->price);
	playable_put(admission, ended->title);
	free(ended);
}

void budget_end_booking(struct admission *admission, struct stream *stream)
{
	struct ended_booking *ended = allocate(1, sizeof(*ended));

	*ended = (struct ended_booking){ stream->seat.booking, stream->seat.demand,
					 stream->seat.playback, stream->title, stream->price };
	if (stream->seat.booking.demand == &stream->seat.demand)
		ended->booking.demand = &ended->demand;
	playable_get(admission, ended->title);
	ended->price->users++;
	stream->seat.booking = (struct booking){};
	stream->seat.demand = (struct demand){};
	if (admission->budget.binds)
		TAILQ_INSERT_TAIL(&admission->budget.ended, ended, link);
	else
		give_back(admission, ended);
}

void budget_catch_up(struct admission *admission)
{
	struct budget *budget = &admission->budget;
	struct ended_booking *ended;

	while ((ended = TAILQ_FIRST(&budget->ended)) &&
	       (!budget->binds || (budget->round_left > 0 && budget->slice_left > 0))) {
		TAILQ_REMOVE(&budget->ended, ended, link);
		give_back(admission, ended);
	}
}

bool budget_allows_booking(struct admission *admission)
{
	if (!admission->budget.binds)
		return true;
	budget_catch_up(admission);
	return TAILQ_EMPTY(&admission->budget.ended) && admission->budget.round_left > 0;
}

bool budget_allows_repricing(struct admission *admission)
{
	return admission->budget.round_left > ROUND_WORK / 2;
}
