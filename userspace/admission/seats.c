// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <math.h>

#include "admission/seats.h"

/* With mirrors a seek throws away one round more, which is this much for one in every half minute. */
#define MIRROR_MARGIN_PERCENT 3
/* Seeks are averaged over so many rounds, as if the disks had been at least this part full. */
#define SEEK_MEMORY_ROUNDS 32
#define LEAST_PLAYING_PART 0.0625
/* On a node that is filling, the few seeks so far may be low by this many standard deviations. */
#define SEEK_DEVIATIONS 2
/* The margin allows for so many standard deviations of the scenes that seeks land in. */
#define SCENE_DEVIATIONS 2.5
/* Where few people seek the calendar has seen to most scenes, so that is at most this times their cost. */
#define MOST_SWING_RATIO 2
/* Seeks also fall together on one disk. That adds this part for each doubling of the disks. */
#define BUNCHING_PART 0.01

void seats_init(struct seats *seats, const struct capacity *capacity, u32 margin_percent)
{
	*seats = (struct seats){ .margin_percent = margin_percent };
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

static void add_need(struct claimed *claimed, const struct need *need, u32 interface, int sign)
{
	assert(sign > 0 || claimed->count);
	claimed->count += sign;
	for (u32 i = 0; i < need->nr_disks; i++)
		add(&claimed->disk_us[i], need->disk_us[i], sign);
	add(&claimed->buffer_blocks, need->buffer_blocks, sign);
	add(&claimed->network_kib[interface], need->network_kib, sign);
	add(&claimed->squared_swing_us, (u64)need->swing_us * need->swing_us, sign);
}

void seats_count(struct seats *seats, const struct need *need, u32 interface, enum claim from,
		 enum claim to)
{
	if (from != CLAIM_NONE)
		add_need(&seats->claimed[from], need, interface, -1);
	if (to != CLAIM_NONE)
		add_need(&seats->claimed[to], need, interface, 1);
}

/* Of one field of struct claimed: the claims that count against @applicant and have no booking. */
#define UNBOOKED(seats, applicant, field) \
	((seats)->claimed[CLAIM_IDLE].field + \
	 ((applicant)->claim == CLAIM_WAITING ? 0 : (seats)->claimed[CLAIM_WAITING].field))
#define CLAIMED(seats, applicant, field) \
	(UNBOOKED(seats, applicant, field) + (seats)->claimed[CLAIM_BOOKED].field)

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
	u32 least = seats->margin_percent;
	double part = seeking_part(seats);

	if (!least)
		return 0;
	least += seats->calendar.capacity.cases > 1 ? MIRROR_MARGIN_PERCENT : 0;
	part += MIN(MOST_SWING_RATIO * part, (1 - part) * swing_part(seats));
	return (u32)MAX(least, 100 * MIN(part, 1));
}

/* The first may have the margin too, since it has nobody to share that with. */
static u32 how_many(u32 margin_percent, u64 capacity, u64 claimed, u32 need)
{
	u64 limit = capacity * (100 - margin_percent) / 100;

	return need ? MAX((limit - MIN(limit, claimed)) / need, !claimed) : UINT32_MAX;
}

u32 seats_left(const struct seats *seats, const struct applicant *applicant, enum resource *lacking)
{
	const struct capacity *capacity = &seats->calendar.capacity;
	const struct need *need = applicant->need;
	u32 interface = applicant->interface, disk_margin = seats_disk_margin_percent(seats);
	u32 left[RESOURCES] = {
		[RESOURCE_DISK] = UINT32_MAX,
		[RESOURCE_BUFFER] = how_many(seats->margin_percent, capacity->buffer_blocks,
					     CLAIMED(seats, applicant, buffer_blocks),
					     need->buffer_blocks),
		[RESOURCE_NETWORK] = how_many(seats->margin_percent,
					      capacity->network_kib[interface],
					      CLAIMED(seats, applicant, network_kib[interface]),
					      need->network_kib),
	};

	for (u32 i = 0; i < need->nr_disks; i++) {
		u32 fit = how_many(disk_margin, capacity->disk_us[i],
				   CLAIMED(seats, applicant, disk_us[i]), need->disk_us[i]);

		left[RESOURCE_DISK] = MIN(left[RESOURCE_DISK], fit);
	}
	*lacking = RESOURCE_DISK;
	for (int i = RESOURCE_DISK; i < RESOURCES; i++)
		if (left[i] < left[*lacking])
			*lacking = i;
	return left[*lacking];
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
	struct capacity whole;
	enum resource lacking;

	if (!seats_left(seats, applicant, &lacking))
		return lacking;
	whole = *capacity;
	for (u32 i = 0; i < capacity->nr_disks; i++)
		deduct(&capacity->disk_us[i], UNBOOKED(seats, applicant, disk_us[i]));
	deduct(&capacity->buffer_blocks, UNBOOKED(seats, applicant, buffer_blocks));
	deduct(&capacity->network_kib[applicant->interface],
	       UNBOOKED(seats, applicant, network_kib[applicant->interface]));
	lacking = calendar_admit(&seats->calendar, booking, starts);
	*capacity = whole;
	return lacking;
}
