// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "admission/seats.h"

/* A clip's few reads are averaged over this many rounds. The calendar alone limits such bursts. */
#define LEAST_AVERAGED_ROUNDS 16
/* Besides half a read, a seek throws away this many rounds that have been read and not played. */
#define WASTED_ROUNDS 2
/* It also adds reads: the first bite, and the parts of pieces at either end. */
#define ADDED_READS 2
/* With mirrors it throws away one round more, which is this much for a seek in every half minute. */
#define MIRROR_MARGIN_PERCENT 3
/* Seeks are averaged over so many rounds, as if the disks had been at least this part full. */
#define SEEK_MEMORY_ROUNDS 32
#define LEAST_PLAYING_PART 0.125
/* A node that is filling has seen few seeks, so the margin widens by this part more than they say. */
#define SEEK_DOUBT 0.2
/* However much people seek, a node that is half empty takes newcomers. */
#define MOST_SEEK_MARGIN_PERCENT 50

/* A disk keeps time for one failure in its group. The fastest disk holds most, so its costs most. */
static double spare_part(const struct costing *costing, u32 disk)
{
	struct disk_range group = redundancy_group(&costing->redundancy, costing->nr_disks, disk);
	double fastest = 0, all = 0;

	for (u32 i = group.first; i < group.first + group.count; i++) {
		double rate = i == disk ? 0 : (double)profile_mean_rate(&costing->profiles[i]);

		fastest = MAX(fastest, rate);
		all += rate;
	}
	return all ? fastest / all : 1;
}

/* The part of a charge that is reserved, on average. */
static double weight_of(const struct demand *demand, const struct charge *charge, double spare)
{
	if (demand->choice)
		return (1 + (demand->choice == CHOICE_COVERED ? spare : 0)) / COPIES;
	return charge->failure == EVERY_CASE ? 1 : spare;
}

/* Where the calendar chooses between copies, it evens the load out over the title's disks. */
static void even_out(double *disk_us, const struct capacity *capacity)
{
	double needed = 0, available = 0;

	for (u32 i = 0; i < capacity->nr_disks; i++) {
		needed += disk_us[i];
		available += disk_us[i] ? capacity->disk_us[i] : 0;
	}
	for (u32 i = 0; i < capacity->nr_disks && available; i++)
		disk_us[i] = disk_us[i] ? needed * capacity->disk_us[i] / available : 0;
}

static u32 seek_us(const struct demand *demand, const struct costing *costing, double total_us)
{
	u32 cases = redundancy_cases(&costing->redundancy, costing->nr_disks);
	double rounds = WASTED_ROUNDS + (costing->redundancy.kind == REDUNDANCY_MIRROR) +
			(double)demand->rounds / demand->nr_steps / 2;
	double access_ns = (double)cost_extent_ns(&costing->profiles[demand->charges->disk],
						  ACCOUNTING_EXACT, APPROACH_FIRST, 0, 0);

	return (u32)(MIN(rounds / demand->rounds, 1) * total_us +
		     ADDED_READS * access_ns / NS_PER_US * cases / MAX(cases - 1, 1));
}

void need_init(struct need *need, const struct demand *demand, const struct costing *costing,
	       const struct capacity *capacity)
{
	u32 rounds = MAX(demand->rounds, LEAST_AVERAGED_ROUNDS);
	double disk_us[MAX_DISKS] = {}, spare[MAX_DISKS] = {}, total_us = 0;
	u64 blocks = 0, kib = 0;

	for (u32 i = 0; i < capacity->nr_disks && capacity->cases > 1; i++)
		spare[i] = spare_part(costing, i);
	for (u32 i = 0; i < demand->nr_charges; i++)
		disk_us[demand->charges[i].disk] +=
			demand->charges[i].us *
			weight_of(demand, &demand->charges[i], spare[demand->charges[i].disk]);
	if (demand->choice)
		even_out(disk_us, capacity);
	for (u32 i = 0; i < demand->rounds; i++) {
		blocks += demand->buffer_blocks[i];
		kib += demand->network_kib[i];
	}
	*need = (struct need){ capacity->nr_disks, allocate(capacity->nr_disks, sizeof(u32)),
			       blocks / rounds, kib / rounds };
	for (u32 i = 0; i < need->nr_disks; i++) {
		need->disk_us[i] = (u32)(disk_us[i] / rounds);
		total_us += disk_us[i];
	}
	need->seek_us = seek_us(demand, costing, total_us);
}

void need_free(struct need *need)
{
	free(need->disk_us);
	*need = (struct need){};
}

void seats_init(struct seats *seats, const struct capacity *capacity, u32 margin_percent)
{
	*seats = (struct seats){ .margin_percent = margin_percent };
	calendar_init(&seats->calendar, capacity);
}

void seats_free(struct seats *seats)
{
	calendar_free(&seats->calendar);
}

static void add(u64 *sum, u32 amount, int sign)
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
	seats->seeking_us += (double)need->seek_us / SEEK_MEMORY_ROUNDS;
}

void seats_advance(struct seats *seats, u64 round)
{
	double booked_us = 0;

	for (u32 i = 0; i < seats->calendar.capacity.nr_disks; i++)
		booked_us += (double)(seats->claimed[CLAIM_BOOKED].disk_us[i] +
				      seats->claimed[CLAIM_IDLE].disk_us[i]);
	calendar_advance(&seats->calendar, round);
	seats->seeking_us -= seats->seeking_us / SEEK_MEMORY_ROUNDS;
	seats->playing_us += (booked_us - seats->playing_us) / SEEK_MEMORY_ROUNDS;
}

u32 seats_disk_margin_percent(const struct seats *seats)
{
	const struct capacity *capacity = &seats->calendar.capacity;
	u32 least = seats->margin_percent;
	double playing_us = 0, seeking;

	if (!least)
		return 0;
	for (u32 i = 0; i < capacity->nr_disks; i++)
		playing_us += LEAST_PLAYING_PART * capacity->disk_us[i];
	playing_us = MAX(MAX(playing_us, seats->playing_us), 1);
	seeking = 100 * seats->seeking_us / (seats->seeking_us + playing_us);
	least += capacity->cases > 1 ? MIRROR_MARGIN_PERCENT : 0;
	seeking += (seeking - least) * SEEK_DOUBT;
	return (u32)MAX(least, MIN(seeking, MOST_SEEK_MARGIN_PERCENT));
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
