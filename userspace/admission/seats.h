/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who fits. A seat is a title's mean need, counted against the node's capacity for as long as
 * a person watches or pauses. While they play, it is also a booking in the calendar.
 */
#ifndef ADMISSION_SEATS_H
#define ADMISSION_SEATS_H

#include "admission/need.h"
#include "model/calendar.h"

/* The rounds within which a newcomer has a first byte, or is refused. */
#define DEFAULT_LOOKAHEAD_ROUNDS 3
#define MAX_LOOKAHEAD_ROUNDS 600
/* Kept from newcomers so that seeks fit. Documentation/admission.md has the runs that size it. */
#define DEFAULT_MARGIN_PERCENT 12
#define MAX_MARGIN_PERCENT 90

/* How a need is counted. */
enum claim {
	CLAIM_NONE,
	CLAIM_WAITING, /* no seat yet, but it comes before newcomers */
	CLAIM_IDLE, /* a seat with nothing in the calendar */
	CLAIM_BOOKED,
	CLAIMS,
};

struct claimed {
	u32 count;
	u64 disk_us[MAX_DISKS], buffer_blocks, network_kib[MAX_INTERFACES];
	u64 squared_swing_us;
};

struct seats {
	struct calendar calendar;
	u32 margin_percent;
	struct claimed claimed[CLAIMS];
	double seeks; /* how many there have lately been */
	double seeking_us, playing_us; /* what those have cost in a round, and seats besides */
};

/* Someone who has no seat. With CLAIM_WAITING, others who wait are not counted against them. */
struct applicant {
	const struct need *need;
	u32 interface;
	enum claim claim;
};

void seats_init(struct seats *seats, const struct capacity *capacity, u32 margin_percent);
void seats_free(struct seats *seats);
void seats_count(struct seats *seats, const struct need *need, u32 interface, enum claim from,
		 enum claim to);

/* Begins @round, and forgets those before it. */
void seats_advance(struct seats *seats, u64 round);
/* Seeks that cost more than the margin widen it, and more so in titles whose rate varies. */
void seats_note_seek(struct seats *seats, const struct need *need);
u32 seats_disk_margin_percent(const struct seats *seats);

static inline u32 seats_taken(const struct seats *seats)
{
	return seats->claimed[CLAIM_IDLE].count + seats->claimed[CLAIM_BOOKED].count;
}

/* How many such applicants fit below the margin, by mean needs alone. If none, @lacking says why. */
u32 seats_left(const struct seats *seats, const struct applicant *applicant,
	       enum resource *lacking);
/* How many rounds after @now a booking may start in, if its first byte is to go by @last_round. */
u32 seats_starts(const struct playback *playback, u64 now, u64 last_round);
/*
 * As calendar_admit(), if there is a seat left, and leaving room for the seats that are idle.
 * The caller then counts the seat.
 */
enum resource seats_admit(struct seats *seats, const struct applicant *applicant,
			  struct booking *booking, u32 starts);

#endif
