// SPDX-License-Identifier: GPL-2.0
#include "admission/backlog.h"
#include "admission/budget.h"
#include "admission/keepers.h"
#include "admission/queue.h"
#include "admission/recall.h"
#include "admission/refusals.h"
#include "admission/rounds.h"
#include "admission/session.h"
#include "admission/stream.h"

/* Late enough for a client to have caught up, and early enough to free blocks for the next sweep. */
#define ENDING_PERCENT 90

static void open_links(struct admission *admission)
{
	const struct calendar *calendar = &admission->seats.calendar;

	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++) {
		u32 all = calendar->capacity.network_kib[i];

		/* A reload can make a link slower than what is reserved on it. */
		admission->spare[i].bytes =
			(all - MIN(all, calendar_network_kib(calendar, calendar->now, i))) * KIB;
	}
}

static void share_links(struct admission *admission)
{
	for (u32 i = 0; i < admission->seats.calendar.capacity.nr_interfaces; i++) {
		struct spare *spare = &admission->spare[i];

		spare->share_bytes = spare->bytes / MAX(spare->contenders, 1);
		spare->contenders = 0;
	}
}

void rounds_init(struct admission *admission)
{
	admission->budget.round_left = ROUND_WORK;
	open_links(admission);
	share_links(admission);
}

static void record_reserved_time(struct admission *admission, u64 end_round)
{
	const struct calendar *calendar = &admission->seats.calendar;

	for (u32 disk = 0; disk < calendar->capacity.nr_disks; disk++) {
		u32 sweep_us = cost_sweep_us(&admission->costing.profiles[disk],
					     admission->costing.accounting);

		for (u64 round = calendar->now; round < end_round; round++) {
			u32 reads_us = calendar_disk_us(calendar, round, disk);

			admission->disks[disk].speed.reserved_us += reads_us ? reads_us + sweep_us :
									       0;
		}
	}
}

static void limit_disks(struct admission *admission)
{
	struct capacity *capacity = &admission->seats.calendar.capacity;

	for (u32 i = 0; i < capacity->nr_disks; i++) {
		admission->disks[i].speed.allowed_us =
			cost_chance_backlog_ns(&admission->costing.profiles[i],
					       admission->costing.accounting) /
			NS_PER_US;
		capacity->disk_us[i] = disk_speed_capacity_us(&admission->disks[i].speed,
							      &admission->costing.profiles[i],
							      admission->costing.accounting,
							      admission->round_ms);
	}
}

void rounds_set_disks(struct admission *admission, const struct costing *costing)
{
	struct capacity capacity = admission->seats.calendar.capacity;

	admission->costing = *costing;
	admission->costing_changes++;
	capacity_set_disks(&capacity, costing, admission->round_ms);
	capacity.buffer_blocks = capacity_pool_bytes(costing, admission->round_ms) / BLOCK_BYTES;
	calendar_widen(&admission->seats.calendar, &capacity);
	limit_disks(admission);
	leases_reprice(&admission->leases);
}

static void end_pass(struct admission *admission)
{
	enum pass pass = admission->walk.pass;
	struct stream *keeper;

	if (pass == PASS_KEEPING)
		admission->walk = (struct walk){ PASS_BEGINNING, TAILQ_FIRST(&admission->streams) };
	else if (pass == PASS_BEGINNING)
		admission->walk = (struct walk){ PASS_SEATING, TAILQ_FIRST(&admission->waiting) };
	else
		admission->walk = (struct walk){};
	if (pass == PASS_ENDING) {
		TAILQ_FOREACH(keeper, &admission->keepers, link)
			keeper_end_round(admission, keeper);
		budget_catch_up(admission);
		recall_loans(admission, LIEN_RESTING);
	}
}

static void walk_on(struct admission *admission)
{
	struct walk *walk = &admission->walk;
	struct stream *stream = walk->next;

	if (!stream) {
		end_pass(admission);
		return;
	}
	admission->budget.slice_left -= STREAM_WORK;
	walk->next = walk->pass == PASS_SEATING ? TAILQ_NEXT(stream, waiting_link) :
						  TAILQ_NEXT(stream, link);
	if (walk->pass == PASS_KEEPING) {
		keeper_serve_round(admission, stream);
	} else if (walk->pass == PASS_BEGINNING) {
		stream_serve_round(admission, stream);
	} else if (walk->pass == PASS_SEATING) {
		session_seat(admission, stream, &walk->failures);
	} else {
		stream_end_round(admission, stream, walk->on_time);
		if (walk->on_time)
			session_age(admission, stream);
	}
}

/* The driver has had too little time for it, so what can wait for the next round does. */
static void finish_walk(struct admission *admission)
{
	if (admission->walk.pass)
		admission->budget.round_left = 0;
	while (admission->walk.pass)
		walk_on(admission);
}

static void begin_round(struct admission *admission, u64 round)
{
	struct stream *stream;

	finish_walk(admission);
	record_reserved_time(admission, round);
	limit_disks(admission);
	seats_advance(&admission->seats, round);
	leases_begin_round(&admission->leases);
	admission->round_is_ending = false;
	admission->budget.round_left = ROUND_WORK;
	refusals_begin_round(admission);
	backlog_begin_round(admission);
	open_links(admission);
	TAILQ_FOREACH(stream, &admission->streams, link) {
		queue_begin_round(admission, stream);
		stream_begin_round(admission, stream);
	}
	TAILQ_FOREACH(stream, &admission->keepers, link)
		queue_begin_round(admission, stream);
	for (u32 i = 0; i < admission->costing.nr_disks; i++)
		admission->disks[i].speed.running_over = admission->disks[i].overdue;
	share_links(admission);
	admission->walk = (struct walk){ PASS_KEEPING, TAILQ_FIRST(&admission->keepers) };
}

/* After the driver was held up, a quiet client may only be one that it has not yet looked at. */
static void end_round(struct admission *admission, bool on_time)
{
	finish_walk(admission);
	admission->round_is_ending = true;
	admission->walk =
		(struct walk){ PASS_ENDING, TAILQ_FIRST(&admission->streams), .on_time = on_time };
}

static u64 ending_ns(const struct admission *admission)
{
	return round_start_ns(admission, this_round(admission)) +
	       admission->round_ns * ENDING_PERCENT / 100;
}

void rounds_run(struct admission *admission, u64 now_ns)
{
	bool on_time = now_ns < admission->run_ns + admission->round_ns;
	struct budget *budget = &admission->budget;

	admission->run_ns = admission->now_ns;
	budget->binds = true;
	budget->slice_left = SLICE_WORK;
	if (now_ns / admission->round_ns > this_round(admission))
		begin_round(admission, now_ns / admission->round_ns);
	if (!admission->round_is_ending && now_ns >= ending_ns(admission))
		end_round(admission, on_time);
	while (admission->walk.pass && budget->slice_left > 0)
		walk_on(admission);
	budget_catch_up(admission);
	budget->binds = false;
}

u64 rounds_next_ns(const struct admission *admission)
{
	if (admission->walk.pass || budget_has_arrears(admission))
		return admission->now_ns;
	return admission->round_is_ending ? round_start_ns(admission, this_round(admission) + 1) :
					    ending_ns(admission);
}
