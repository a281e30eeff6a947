/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who fits. A seat is a title's mean need, counted against the node's capacity for as long as
 * a person watches or pauses. While they play, it is also a booking in the calendar.
 */
#ifndef ADMISSION_SEATS_H
#define ADMISSION_SEATS_H

#include "admission/need.h"
#include "model/calendar.h"
#include "model/rebuilding.h"

/* The rounds within which a newcomer has a first byte, or is refused. */
#define DEFAULT_LOOKAHEAD_ROUNDS 3
#define MAX_LOOKAHEAD_ROUNDS 600
/* Kept from newcomers so that seeks fit. Documentation/admission.md has the runs that size it. */
#define DEFAULT_MARGIN_PERCENT 4
#define MAX_MARGIN_PERCENT 90

/* How a need is counted. */
enum claim {
	CLAIM_NONE,
	CLAIM_WAITING, /* no seat yet, but it comes before newcomers */
	CLAIM_IDLE, /* a seat with nothing in the calendar */
	CLAIM_BOOKED,
	CLAIMS,
};

/* Where a seat's bytes come from. */
enum source {
	SOURCE_DISKS,
	SOURCE_WINDOW, /* memory that is kept behind another's reads */
	SOURCE_MEMORY, /* the whole title is there */
};

struct claimed {
	u32 count;
	u64 disk_us[MAX_DISKS], buffer_blocks, network_kib[MAX_INTERFACES];
	u64 squared_swing_us;
};

struct seats {
	struct calendar calendar;
	u32 margin_percent, rebuild_percent;
	struct claimed claimed[CLAIMS];
	struct claimed followers; /* what the seats in windows would need if they left them */
	u64 leased_us[MAX_DISKS]; /* of the idle claims, those that will never be booked */
	u64 followed_rounds; /* the sum of their titles' lengths */
	u64 resident_blocks; /* of whole titles, which are in no booking */
	u32 sharers; /* seats that need no disk */
	double breaks,
		watchers; /* in a round: seats that have left their booking's pace, of so many */
	double seeks; /* how many there have lately been */
	double seeking_us, playing_us; /* what those have cost in a round, and seats besides */
};

/* One who has a seat or asks for one. With CLAIM_WAITING, others who wait are not counted against them. */
struct applicant {
	const struct need *need;
	u32 interface;
	enum claim claim;
	enum source source;
	bool accompanies; /* it is a part of another's seat, as audio is of the video's */
	bool may_switch; /* to another rendition, which is not in memory as this one may be */
};

void seats_init(struct seats *seats, const struct capacity *capacity, u32 margin_percent);
void seats_free(struct seats *seats);
/* These add with a @sign of 1, and take away with one of -1. A window reads, and does not send. */
void seats_count(struct seats *seats, const struct applicant *holder, int sign);
void seats_count_lease(struct seats *seats, const struct applicant *holder, int sign);
void seats_count_window(struct seats *seats, const struct need *need, int sign);

/* Begins @round, and forgets those before it. */
void seats_advance(struct seats *seats, u64 round);
/* Seeks that cost more than the margin widen it, and more so in titles whose rate varies. */
void seats_note_seek(struct seats *seats, const struct need *need);
/* A seat has had to be booked again, as after a seek or a pause. That would take it out of a window. */
void seats_note_break(struct seats *seats);
/* The chance of that within @rounds, as viewers have lately behaved. */
double seats_break_chance(const struct seats *seats, double rounds);
/* The blocks below the margin that nobody has claimed. */
u64 seats_unclaimed_blocks(const struct seats *seats);
/* Those that would be left if the disks filled with viewers of @need. */
u64 seats_spare_blocks(const struct seats *seats, const struct need *need);
/* What the calendar must leave of the pool for those who have no booking. */
u64 seats_unbooked_blocks(const struct seats *seats);
/* The margin holds a rebuild's share as well as the seeks. */
u32 seats_disk_margin_percent(const struct seats *seats);
/* The part of the disks' time in which a rebuild may read: its share, or more if they are far from full. */
double seats_rebuild_part(const struct seats *seats);

static inline u32 seats_taken(const struct seats *seats)
{
	return seats->claimed[CLAIM_IDLE].count + seats->claimed[CLAIM_BOOKED].count;
}

/* How many such applicants fit below the margin, by mean needs alone. If none, @lacking says why. */
u32 seats_left(const struct seats *seats, const struct applicant *applicant,
	       enum resource *lacking);
/* For each resource, the part that is taken of what newcomers may have: on the fullest disk, or link. */
void seats_fullness(const struct seats *seats, double parts[RESOURCES]);
/* How many rounds after @now a booking may start in, if its first byte is to go by @last_round. */
u32 seats_starts(const struct playback *playback, u64 now, u64 last_round);
/*
 * As calendar_admit(), if there is a seat left, and leaving room for the seats that are idle.
 * The caller then counts the seat.
 */
enum resource seats_admit(struct seats *seats, const struct applicant *applicant,
			  struct booking *booking, u32 starts);
/* As calendar_admit(), for a seat that is booked again. It leaves room for the leases alone. */
enum resource seats_readmit(struct seats *seats, struct booking *booking, u32 starts);

#endif
