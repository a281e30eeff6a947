// SPDX-License-Identifier: GPL-2.0
#include "sim/box_office.h"

struct showing {
	struct audience audience;
	u64 loaded_round; /* by which its own viewers would have read all of it */
	LIST_ENTRY(showing) link;
};

/* A viewer or a window. */
struct ticket {
	struct seat seat; /* first, so that a pointer to it is one to this */
	LIST_ENTRY(ticket) link;
};

static struct seat *new_window(void *owner)
{
	struct box_office *office = owner;
	struct ticket *window = allocate(1, sizeof(*window));

	LIST_INSERT_HEAD(&office->windows, window, link);
	return &window->seat;
}

static void free_ticket(struct seat *seat)
{
	LIST_REMOVE((struct ticket *)seat, link);
	free(seat);
}

void box_office_init(struct box_office *office, const struct scenario *scenario,
		     const struct library *library, u32 lookahead_rounds)
{
	*office = (struct box_office){ scenario, library,
				       .sharing = { scenario->sharing ? new_window : NULL,
						    free_ticket, office },
				       .lookahead_rounds = lookahead_rounds };
	office->showings = allocate(library->count, sizeof(*office->showings));
	for (u32 i = 0; i < library->count; i++) {
		const struct stored_title *title = &library->titles[i];

		office->showings[i].audience = (struct audience){ &title->cut, &title->need };
		office->ring_rounds = MAX(office->ring_rounds, title->playback.rounds);
	}
	office->ring_rounds += lookahead_rounds + PLAYER_WAIT_ROUNDS + 1;
	office->departures = allocate(office->ring_rounds, sizeof(*office->departures));
	scenario_init_seats(scenario, &office->seats);
	leases_init(&office->leases, &office->seats, &scenario->costing, &scenario->geometry);
	cameras_start(&office->leases, scenario, scenario->cameras);
}

static void see_off(struct box_office *office, struct ticket_list *viewers)
{
	for (struct ticket *viewer = LIST_FIRST(viewers), *next; viewer; viewer = next) {
		next = LIST_NEXT(viewer, link);
		seat_unbook(&office->seats, &viewer->seat);
		seat_set_claim(&office->seats, &viewer->seat, CLAIM_NONE);
		booking_free(&viewer->seat.booking);
		free_ticket(&viewer->seat);
	}
}

static void follow_windows(struct box_office *office)
{
	for (struct ticket *window = LIST_FIRST(&office->windows), *next; window; window = next) {
		next = LIST_NEXT(window, link);
		if (window_follow(&office->seats, &window->seat))
			continue;
		window_release(&office->seats, &window->seat);
		free_ticket(&window->seat);
	}
}

void box_office_free(struct box_office *office)
{
	for (u32 i = 0; i < office->ring_rounds; i++)
		see_off(office, &office->departures[i]);
	follow_windows(office);
	leases_free(&office->leases);
	seats_free(&office->seats);
	free(office->departures);
	free(office->showings);
}

void box_office_begin_round(struct box_office *office, u64 round)
{
	seats_advance(&office->seats, round);
	see_off(office, &office->departures[round % office->ring_rounds]);
	follow_windows(office);
	for (struct showing *showing = LIST_FIRST(&office->residents), *next; showing;
	     showing = next) {
		next = LIST_NEXT(showing, link);
		if (round >= showing->loaded_round)
			showing->audience.residence = RESIDENCE_LOADED;
		if (audience_end_residence(&office->seats, &showing->audience))
			LIST_REMOVE(showing, link);
	}
}

enum resource box_office_admit(struct box_office *office, const struct stored_title *title,
			       u64 *start)
{
	struct showing *showing = &office->showings[title - office->library->titles];
	const struct costing *costing = &office->scenario->costing;
	struct ticket *viewer = allocate(1, sizeof(*viewer));
	struct seats *seats = &office->seats;
	u32 starts = office->lookahead_rounds;
	u64 now = seats->calendar.now;
	enum resource lacking;

	if (costing->accounting != ACCOUNTING_PAPER)
		starts = seats_starts(&title->playback, now, now + starts);
	viewer->seat = (struct seat){ &showing->audience,
				      { &title->need },
				      title->playback,
				      { .demand = &title->demand, .start = now + 1 } };
	lacking = seat_book(seats, &office->sharing, &viewer->seat, costing, starts);
	if (lacking) {
		free(viewer);
		return lacking;
	}
	seat_set_claim(seats, &viewer->seat, CLAIM_BOOKED);
	*start = viewer->seat.booking.start;
	LIST_INSERT_HEAD(
		&office->departures[(*start + title->playback.rounds - 1) % office->ring_rounds],
		viewer, link);
	if (audience_begin_residence(seats, &office->sharing, &showing->audience)) {
		showing->loaded_round = now + title->playback.rounds;
		LIST_INSERT_HEAD(&office->residents, showing, link);
	}
	return RESOURCE_NONE;
}
