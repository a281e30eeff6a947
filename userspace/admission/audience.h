/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The viewers of one title, and which of them share its reads. There are two ways to share.
 *
 * A *window* takes over the rest of a leader's reads, and keeps each block until its last follower
 * has had it. The leader becomes the first follower. The reads are the window's own, so they go on
 * whoever leaves. A follower reads for itself only what the window had passed when it came.
 *
 * A *resident* title is kept whole, so its viewers need no disk wherever they seek to.
 *
 * This is the accounting, which the simulator uses by itself. keepers.h has the reads.
 */
#ifndef ADMISSION_AUDIENCE_H
#define ADMISSION_AUDIENCE_H

#include "admission/seats.h"

/* The module has so many rounds of reserved reads in hand, should the daemon be held up. */
#define PUSH_AHEAD_ROUNDS 4
/* What is kept for others is at most so many reads, which is half of the module's streams. */
#define MOST_KEPT_READS 32768

enum residence { RESIDENCE_NONE, RESIDENCE_LOADING, RESIDENCE_LOADED, RESIDENCE_FAILED };

LIST_HEAD(seat_list, seat);

/* Its owner sets the first two fields before the first seat is counted. */
struct audience {
	const struct descriptor *desc;
	const struct need *need; /* on today's disks */
	struct seat_list loners, windows; /* the first are booked, and follow nobody */
	u32 seats, resident_seats;
	enum residence residence;
};

/* A viewer's seat, or a window. Its owner sets the audience, and the need and interface of the holder. */
struct seat {
	struct audience *audience;
	struct applicant holder; /* as it is counted */
	struct playback playback;
	struct booking booking; /* it has none if the demand is NULL */
	struct demand demand; /* unless it shares the title's */
	struct seat *window; /* that it follows, or NULL */
	u64 joined_round; /* from which it reads nothing for itself */
	LIST_ENTRY(seat) link;

	/* A window's. */
	struct seat_list followers;
	struct need need;
};

/* How windows are made. With no function, nothing is shared. */
struct sharing {
	/* Returns a zeroed seat, which the owner frees after window_end(). */
	struct seat *(*new_window)(void *owner);
	void (*free_window)(struct seat *window);
	void *owner;
};

/* Counts a seat in another way. */
void seat_set_claim(struct seats *seats, struct seat *seat, enum claim claim);
/* For one that is about to be given the seat of a viewer of the resident title. */
void seat_inherit_residence(struct seats *seats, struct seat *seat);
/* The cheapest source that a newcomer who starts at @byte could have. */
enum source audience_best_source(const struct seats *seats, const struct audience *audience,
				 u64 byte);
/*
 * As seats_admit(), or as calendar_admit() for a booking that overdraws, from the cheapest source.
 * The caller has prepared the playback and the booking, and then counts the seat as booked.
 */
enum resource seat_book(struct seats *seats, const struct sharing *sharing, struct seat *seat,
			const struct costing *costing, u32 starts);
/* Call it as the booking ends. */
void seat_unbook(struct seats *seats, struct seat *seat);

/* Once in each round. Returns false if nobody follows it any more. */
bool window_follow(struct seats *seats, struct seat *window);
/* The caller then gives back its booking and frees its demand. */
void window_end(struct seats *seats, struct seat *window);
/* Does all of that at once. */
void window_release(struct seats *seats, struct seat *window);

/* Returns whether the title has become RESIDENCE_LOADING. The caller says when it has been loaded. */
bool audience_begin_residence(struct seats *seats, const struct sharing *sharing,
			      struct audience *audience);
/* Whether newcomers are served from the whole title in memory. */
bool audience_is_resident(const struct seats *seats, const struct audience *audience);
/* Returns whether it has ended, since it no longer pays or has failed, and nobody depends on it. */
bool audience_end_residence(struct seats *seats, struct audience *audience);

#endif
