// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <math.h>

#include "admission/seats.h"

/* With redundancy a seek throws away one round more, which is this much for one in every half minute. */
#define REDUNDANCY_MARGIN_PERCENT 3
/* Seeks are averaged over so many rounds, as if the disks had been at least this part full. */
#define SEEK_MEMORY_ROUNDS 32
#define LEAST_PLAYING_PART 0.0625
/* On a node that is filling, the few seeks so far may be low by this many standard deviations. */
#define SEEK_DEVIATIONS 2
/* The margin allows for so many standard deviations of the scenes that seeks land in. */
#define SCENE_DEVIATIONS 2.5
/* Where few people seek the calendar has seen to most scenes, so that is at most this times their cost. */
#define MOST_SWING_RATIO 2
/* A newcomer's reads leave this many times the seeks' mean cost free in every round. */
#define CROWDED_SEEK_RATIO 1.5
/* Seeks also fall together on one disk. That adds this part for each doubling of the disks. */
#define BUNCHING_PART 0.01
/* A rebuild leaves this many times what the seats claim, so that on a full node its pace is steady. */
#define REBUILD_CLEARANCE 1.25

void seats_init(struct seats *seats, const struct capacity *capacity, u32 margin_percent)
{
	*seats = (struct seats){ .margin_percent = margin_percent,
				 .rebuild_percent = DEFAULT_REBUILD_PERCENT };
	calendar_init(&seats->calendar, capacity);
}

void seats_free(struct seats *seats)
{
	calendar_free(&seats->calendar);
}

static void add(u64 *sum, u64 amount, int sign)
{
	assert(sign > 0 || *sum >= amount);
	*sum = sign > 0 ? *sum + amount : *sum - amount;
}

static void add_reading(struct claimed *claimed, const struct need *need, int sign)
{
	for (u32 i = 0; i < need->nr_disks; i++)
		add(&claimed->disk_us[i], need->disk_us[i], sign);
	add(&claimed->buffer_blocks, need->buffer_blocks, sign);
	add(&claimed->squared_swing_us, (u64)need->swing_us * need->swing_us, sign);
}

/* It shares another's reads for now, and cannot be refused if it stops. */
static bool may_need_disks(const struct applicant *applicant)
{
	return applicant->source == SOURCE_WINDOW ||
	       (applicant->source == SOURCE_MEMORY && applicant->may_switch);
}

void seats_count(struct seats *seats, const struct applicant *holder, int sign)
{
	struct claimed *claimed = &seats->claimed[holder->claim];
	int seats_added = holder->accompanies ? 0 : sign;

	if (holder->claim == CLAIM_NONE)
		return;
	assert(seats_added >= 0 || claimed->count);
	claimed->count += seats_added;
	add(&claimed->network_kib[holder->interface], holder->need->network_kib, sign);
	if (holder->source == SOURCE_DISKS)
		add_reading(claimed, holder->need, sign);
	else
		seats->sharers += seats_added;
	if (may_need_disks(holder)) {
		seats->followers.count += sign;
		add(&seats->followed_rounds, holder->need->rounds, sign);
		add_reading(&seats->followers, holder->need, sign);
	}
}

void seats_count_lease(struct seats *seats, const struct applicant *holder, int sign)
{
	seats_count(seats, holder, sign);
	for (u32 i = 0; i < holder->need->nr_disks; i++)
		add(&seats->leased_us[i], holder->need->disk_us[i], sign);
}

void seats_count_window(struct seats *seats, const struct need *need, int sign)
{
	add_reading(&seats->claimed[CLAIM_BOOKED], need, sign);
}

void seats_note_break(struct seats *seats)
{
	seats->breaks += 1.0 / SEEK_MEMORY_ROUNDS;
}

double seats_break_chance(const struct seats *seats, double rounds)
{
	return -expm1(-rounds * seats->breaks / MAX(seats->watchers, 1));
}

/* A follower who leaves its window cannot be refused, so it is counted by the chance that it will. */
static double followers_weight(const struct seats *seats)
{
	return seats_break_chance(seats,
				  (double)seats->followed_rounds / MAX(seats->followers.count, 1));
}

/* Of one field of struct claimed: the claims that count against @applicant and have no booking. */
#define UNBOOKED(seats, applicant, field) \
	((seats)->claimed[CLAIM_IDLE].field + \
	 ((applicant)->claim == CLAIM_WAITING ? 0 : (seats)->claimed[CLAIM_WAITING].field))
#define CLAIMED(seats, applicant, weight, field) \
	(UNBOOKED(seats, applicant, field) + (seats)->claimed[CLAIM_BOOKED].field + \
	 (u64)((weight) * (double)(seats)->followers.field))

void seats_note_seek(struct seats *seats, const struct need *need)
{
	seats->seeks++;
	seats->seeking_us += (double)need->seek_us / SEEK_MEMORY_ROUNDS;
}

#define SEATED(seats, field) \
	((double)((seats)->claimed[CLAIM_BOOKED].field + (seats)->claimed[CLAIM_IDLE].field))

static double seated_us(const struct seats *seats)
{
	double us = 0;

	for (u32 i = 0; i < seats->calendar.capacity.nr_disks; i++)
		us += SEATED(seats, disk_us[i]);
	return us;
}

void seats_advance(struct seats *seats, u64 round)
{
	calendar_advance(&seats->calendar, round);
	seats->breaks -= seats->breaks / SEEK_MEMORY_ROUNDS;
	seats->watchers += (seats_taken(seats) - seats->watchers) / SEEK_MEMORY_ROUNDS;
	seats->seeks -= seats->seeks / SEEK_MEMORY_ROUNDS;
	seats->seeking_us -= seats->seeking_us / SEEK_MEMORY_ROUNDS;
	seats->playing_us += (seated_us(seats) - seats->playing_us) / SEEK_MEMORY_ROUNDS;
}

/*
 * The calendar keeps the heavy scenes of those who play straight on from falling together. Seeks
 * land anywhere, so the seats' load then swings about its mean, by up to this part.
 */
static double swing_part(const struct seats *seats)
{
	double deviation = sqrt(SEATED(seats, squared_swing_us)) / MAX(seated_us(seats), 1);

	return hypot(SCENE_DEVIATIONS * deviation,
		     BUNCHING_PART * log2(2.0 * seats->calendar.capacity.nr_disks));
}

/* The part of the disks' time that seeks take. */
static double seeking_part(const struct seats *seats)
{
	const struct capacity *capacity = &seats->calendar.capacity;
	double unseen = fdim(1, seats->playing_us / MAX(seated_us(seats), 1));
	double doubt = SEEK_DEVIATIONS * unseen / sqrt(MAX(seats->seeks, 1));
	double seeking_us = seats->seeking_us * (1 + doubt), least_us = 1;

	for (u32 i = 0; i < capacity->nr_disks; i++)
		least_us += LEAST_PLAYING_PART * capacity->disk_us[i];
	return seeking_us / (seeking_us + MAX(seats->playing_us, least_us));
}

u32 seats_disk_margin_percent(const struct seats *seats)
{
	bool keeps_time = seats->calendar.capacity.cases > 1;
	u32 least = seats->margin_percent, share = keeps_time ? seats->rebuild_percent : 0;
	double part = seeking_part(seats);

	if (!least)
		return share;
	least += keeps_time ? REDUNDANCY_MARGIN_PERCENT : 0;
	part += MIN(MOST_SWING_RATIO * part, (1 - part) * swing_part(seats));
	return (u32)MAX(least, MIN(100 * part + share, 100));
}

double seats_rebuild_part(const struct seats *seats)
{
	const struct capacity *capacity = &seats->calendar.capacity;
	double busiest = 0;

	for (u32 i = 0; i < capacity->nr_disks; i++)
		busiest = fmax(busiest, SEATED(seats, disk_us[i]) / MAX(capacity->disk_us[i], 1));
	return fmax(1 - REBUILD_CLEARANCE * busiest, seats->rebuild_percent / 100.0);
}

static u64 below_margin(u32 margin_percent, u64 capacity, u64 claimed)
{
	u64 limit = capacity * (100 - margin_percent) / 100;

	return limit - MIN(limit, claimed);
}

/* The first may have the margin too, since it has nobody to share that with. */
static u32 how_many(u32 margin_percent, u64 capacity, u64 claimed, u32 need)
{
	return need ? MAX(below_margin(margin_percent, capacity, claimed) / need, !claimed) :
		      UINT32_MAX;
}

static u64 claimed_blocks(const struct seats *seats, const struct applicant *applicant)
{
	return CLAIMED(seats, applicant, followers_weight(seats), buffer_blocks) +
	       seats->resident_blocks;
}

/* For applicants who each need @part of their title's disk time. */
static u32 left_on_disks(const struct seats *seats, const struct applicant *applicant, double part)
{
	u32 margin = seats_disk_margin_percent(seats), left = UINT32_MAX;
	double weight = followers_weight(seats);

	for (u32 i = 0; i < applicant->need->nr_disks; i++) {
		u32 fit = how_many(margin, seats->calendar.capacity.disk_us[i],
				   CLAIMED(seats, applicant, weight, disk_us[i]),
				   (u32)(applicant->need->disk_us[i] * part));

		left = MIN(left, fit);
	}
	return left;
}

u64 seats_unclaimed_blocks(const struct seats *seats)
{
	return below_margin(seats->margin_percent, seats->calendar.capacity.buffer_blocks,
			    claimed_blocks(seats, &(struct applicant){}));
}

u64 seats_spare_blocks(const struct seats *seats, const struct need *need)
{
	u64 unclaimed = seats_unclaimed_blocks(seats);
	u64 wanted =
		(u64)left_on_disks(seats, &(struct applicant){ need }, 1) * need->buffer_blocks;

	return unclaimed - MIN(unclaimed, wanted);
}

u64 seats_unbooked_blocks(const struct seats *seats)
{
	return UNBOOKED(seats, &(struct applicant){}, buffer_blocks) + seats->resident_blocks;
}

u32 seats_left(const struct seats *seats, const struct applicant *applicant, enum resource *lacking)
{
	const struct capacity *capacity = &seats->calendar.capacity;
	const struct need *need = applicant->need;
	u32 interface = applicant->interface;
	double part = may_need_disks(applicant) ? seats_break_chance(seats, need->rounds) :
						  applicant->source == SOURCE_DISKS;
	u32 left[RESOURCES] = {
		[RESOURCE_DISK] = left_on_disks(seats, applicant, part),
		[RESOURCE_BUFFER] = how_many(seats->margin_percent, capacity->buffer_blocks,
					     claimed_blocks(seats, applicant),
					     (u32)(need->buffer_blocks * part)),
		[RESOURCE_NETWORK] = how_many(seats->margin_percent,
					      capacity->network_kib[interface],
					      CLAIMED(seats, applicant, 0, network_kib[interface]),
					      need->network_kib),
	};

	*lacking = RESOURCE_DISK;
	for (int i = RESOURCE_DISK; i < RESOURCES; i++)
		if (left[i] < left[*lacking])
			*lacking = i;
	return left[*lacking];
}

static double taken_part(u32 margin_percent, u64 capacity, u64 claimed)
{
	u64 limit = below_margin(margin_percent, capacity, 0);

	return claimed < limit ? (double)claimed / (double)limit : !!claimed;
}

void seats_fullness(const struct seats *seats, double parts[RESOURCES])
{
	const struct capacity *capacity = &seats->calendar.capacity;
	const struct applicant *newcomer = &(struct applicant){};
	u32 disk_margin = seats_disk_margin_percent(seats);
	double weight = followers_weight(seats);

	memset(parts, 0, RESOURCES * sizeof(*parts));
	for (u32 i = 0; i < capacity->nr_disks; i++)
		parts[RESOURCE_DISK] =
			fmax(parts[RESOURCE_DISK],
			     taken_part(disk_margin, capacity->disk_us[i],
					CLAIMED(seats, newcomer, weight, disk_us[i])));
	parts[RESOURCE_BUFFER] = taken_part(seats->margin_percent, capacity->buffer_blocks,
					    claimed_blocks(seats, newcomer));
	for (u32 i = 0; i < capacity->nr_interfaces; i++)
		parts[RESOURCE_NETWORK] =
			fmax(parts[RESOURCE_NETWORK],
			     taken_part(seats->margin_percent, capacity->network_kib[i],
					CLAIMED(seats, newcomer, 0, network_kib[i])));
}

u32 seats_starts(const struct playback *playback, u64 now, u64 last_round)
{
	return MAX((s64)(last_round - now) - playback_first_byte_round(playback), 1);
}

static void deduct(u32 *capacity, u64 amount)
{
	*capacity -= MIN(*capacity, amount);
}

enum resource seats_admit(struct seats *seats, const struct applicant *applicant,
			  struct booking *booking, u32 starts)
{
	struct capacity *capacity = &seats->calendar.capacity;
	/* A crowd's first reads would otherwise fill the next rounds, and leave no slack for seeks. */
	double seeking = seats->margin_percent ? seeking_part(seats) * CROWDED_SEEK_RATIO : 0;
	struct capacity whole;
	enum resource lacking;

	if (!seats_left(seats, applicant, &lacking))
		return lacking;
	whole = *capacity;
	for (u32 i = 0; i < capacity->nr_disks; i++)
		deduct(&capacity->disk_us[i], UNBOOKED(seats, applicant, disk_us[i]) +
						      (u64)(seeking * capacity->disk_us[i]));
	deduct(&capacity->buffer_blocks,
	       UNBOOKED(seats, applicant, buffer_blocks) + seats->resident_blocks);
	deduct(&capacity->network_kib[applicant->interface],
	       UNBOOKED(seats, applicant, network_kib[applicant->interface]));
	lacking = calendar_admit(&seats->calendar, booking, starts);
	*capacity = whole;
	return lacking;
}

enum resource seats_readmit(struct seats *seats, struct booking *booking, u32 starts)
{
	struct capacity *capacity = &seats->calendar.capacity;
	const struct capacity whole = *capacity;
	enum resource lacking;

	for (u32 i = 0; i < capacity->nr_disks; i++)
		deduct(&capacity->disk_us[i], seats->leased_us[i]);
	lacking = calendar_admit(&seats->calendar, booking, starts);
	*capacity = whole;
	return lacking;
}
