// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <errno.h>

#include "admission/backlog.h"
#include "admission/bookmarks.h"
#include "admission/cursor.h"
#include "admission/queue.h"
#include "admission/session.h"
#include "admission/slack.h"
#include "admission/stream.h"

#define DEFAULT_HOLD_S 300
#define LOAN_PARTS_OF_POOL 4
#define LEAST_LOAN_STRIDES 4
/* A trail saves a read at each reconnection, so it goes only to keep this part of the loans free. */
#define FREE_PARTS_OF_LOANS 8
/* Late enough for a client to have caught up, and early enough to free blocks for the next sweep. */
#define ENDING_PERCENT 90

struct serving admission_defaults(void)
{
	return (struct serving){ DEFAULT_LOOKAHEAD_ROUNDS, NO_LEAD_CAP, DEFAULT_HOLD_S };
}

u32 admission_loan_blocks(u32 pool_blocks, u32 stride_blocks)
{
	return MAX(pool_blocks / LOAN_PARTS_OF_POOL, LEAST_LOAN_STRIDES * stride_blocks);
}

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

struct admission *admission_new(const struct admission_setup *setup)
{
	struct admission *admission = allocate(1, sizeof(*admission));

	admission->ops = setup->ops;
	admission->driver = setup->driver;
	admission->costing = setup->costing;
	admission->serving = admission_defaults();
	admission->round_ms = setup->round_ms;
	admission->round_ns = setup->round_ms * NS_PER_MS;
	admission->retry_ns = UINT64_MAX;
	admission->loan_blocks = setup->loan_blocks;
	admission->bookmarks = bookmarks_new();
	seats_init(&admission->seats, &setup->capacity, setup->margin_percent);
	TAILQ_INIT(&admission->streams);
	TAILQ_INIT(&admission->waiting);
	for (u32 i = 0; i < MAX_DISKS; i++)
		for (int rank = 0; rank < RANKS; rank++)
			TAILQ_INIT(&admission->disks[i].wishes[rank]);
	open_links(admission);
	share_links(admission);
	return admission;
}

void admission_free(struct admission *admission)
{
	while (!TAILQ_EMPTY(&admission->streams))
		session_end(admission, TAILQ_FIRST(&admission->streams));
	assert(!admission->lent_blocks && !admission->ahead_blocks && !admission->readers_ahead);
	bookmarks_free(admission->bookmarks);
	seats_free(&admission->seats);
	free(admission);
}

void admission_set(struct admission *admission, const struct serving *serving)
{
	admission->serving = *serving;
}

void admission_drain(struct admission *admission)
{
	admission->draining = true;
}

/* Whose loans are taken back first, when the calendar needs their blocks. */
enum lien { LIEN_RESTING, LIEN_TRAIL, LIEN_UNBOOKED, LIEN_ARREARS, LIEN_ANY, LIENS };

static bool is_under(const struct admission *admission, const struct stream *stream, enum lien lien)
{
	switch (lien) {
	case LIEN_RESTING:
		return !stream_is_booked(stream) &&
		       admission->now_ns > stream->active_ns + admission->round_ns;
	case LIEN_TRAIL:
		return stream->trail_bytes;
	case LIEN_UNBOOKED:
		return !stream_is_booked(stream) && !stream_is_starved(stream);
	case LIEN_ARREARS:
		return stream_is_in_arrears(admission, stream) && !stream_is_starved(stream);
	default:
		return true;
	}
}

/* What is merely kept gives way to slack's own blocks. The rest goes only in a real shortage. */
static bool is_short(const struct admission *admission, enum lien lien)
{
	s64 unlent = (s64)admission->loan_blocks - (s64)admission->ahead_blocks;

	return queue_free_blocks(admission) <
	       (lien == LIEN_RESTING ? MAX(unlent, 0) :
		lien == LIEN_TRAIL   ? admission->loan_blocks / FREE_PARTS_OF_LOANS :
				       0);
}

static void recall_loans(struct admission *admission, enum lien least_pressing)
{
	struct stream *stream;

	for (int lien = 0; lien < LIENS; lien++) {
		TAILQ_FOREACH(stream, &admission->streams, link) {
			if (!is_short(admission, MAX(lien, (int)least_pressing)))
				break;
			if (!stream->loan_blocks || !is_under(admission, stream, lien))
				continue;
			if (lien == LIEN_TRAIL) {
				cursor_drop_trail(admission, stream);
			} else {
				admission->counters.suspended += stream_is_booked(stream);
				stream_suspend(admission, stream);
			}
		}
	}
}

static void record_reserved_time(struct admission *admission, u64 end_round)
{
	const struct calendar *calendar = &admission->seats.calendar;

	for (u32 disk = 0; disk < calendar->capacity.nr_disks; disk++) {
		u32 sweep_us = cost_sweep_us(&admission->costing.profiles[disk], ACCOUNTING_EXACT);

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

	for (u32 i = 0; i < capacity->nr_disks; i++)
		capacity->disk_us[i] = disk_speed_capacity_us(&admission->disks[i].speed,
							      &admission->costing.profiles[i],
							      admission->round_ms);
}

static void begin_round(struct admission *admission, u64 round)
{
	struct stream *stream;

	record_reserved_time(admission, round);
	limit_disks(admission);
	seats_advance(&admission->seats, round);
	admission->round_is_ending = false;
	backlog_begin_round(admission);
	open_links(admission);
	TAILQ_FOREACH(stream, &admission->streams, link)
		queue_begin_round(admission, stream);
	TAILQ_FOREACH(stream, &admission->streams, link)
		stream_begin_round(admission, stream);
	share_links(admission);
	session_seat_waiting(admission);
}

static u64 ending_ns(const struct admission *admission)
{
	return round_start_ns(admission, this_round(admission)) +
	       admission->round_ns * ENDING_PERCENT / 100;
}

/* After the driver was held up, a quiet client may only be one that it has not yet looked at. */
static void end_round(struct admission *admission, bool on_time)
{
	struct stream *stream, *next;

	admission->round_is_ending = true;
	for (stream = TAILQ_FIRST(&admission->streams); stream; stream = next) {
		next = TAILQ_NEXT(stream, link);
		stream_end_round(admission, stream, on_time);
		if (on_time)
			session_age(admission, stream);
	}
	recall_loans(admission, LIEN_RESTING);
}

static void set_time(struct admission *admission, u64 now_ns)
{
	admission->now_ns = MAX(admission->now_ns, now_ns);
}

void admission_run(struct admission *admission, u64 now_ns)
{
	bool on_time = now_ns < admission->run_ns + admission->round_ns;

	set_time(admission, now_ns);
	admission->run_ns = admission->now_ns;
	if (now_ns / admission->round_ns > this_round(admission))
		begin_round(admission, now_ns / admission->round_ns);
	if (!admission->round_is_ending && now_ns >= ending_ns(admission))
		end_round(admission, on_time);
	slack_lend(admission);
}

u64 admission_next_ns(const struct admission *admission)
{
	return MIN(admission->retry_ns,
		   admission->round_is_ending ?
			   round_start_ns(admission, this_round(admission) + 1) :
			   ending_ns(admission));
}

enum verdict admission_open(struct admission *admission, const struct request *request,
			    struct playable *title, struct cursor *cursor, u64 now_ns)
{
	enum verdict verdict;

	assert(request->first_byte < request->end_byte && request->end_byte <= title->desc->bytes);
	set_time(admission, now_ns);
	verdict = session_open(admission, request, title, cursor);
	if (verdict == VERDICT_SERVED)
		recall_loans(admission, LIEN_ANY);
	slack_lend(admission);
	return verdict;
}

s64 admission_peek(struct admission *admission, struct cursor *cursor, const struct read **first,
		   u64 now_ns)
{
	s64 bytes;

	set_time(admission, now_ns);
	session_resume(admission, cursor->stream);
	bytes = cursor_peek(admission, cursor, first);
	if (!bytes)
		slack_lend(admission);
	return bytes;
}

void admission_consume(struct admission *admission, struct cursor *cursor, u64 bytes, u64 now_ns)
{
	set_time(admission, now_ns);
	cursor_consume(admission, cursor, bytes);
	slack_lend(admission);
}

void admission_close(struct admission *admission, struct cursor *cursor, u64 now_ns)
{
	set_time(admission, now_ns);
	session_close(admission, cursor);
	slack_lend(admission);
}

void admission_hang_up(struct line *line)
{
	session_hang_up(line);
}

void admission_read_done(struct admission *admission, struct read *read, int error, u64 done_ns)
{
	struct stream *stream = stream_of(read);

	queue_done(admission, stream, read, error, done_ns);
	/* The pool is short, so the read is not wished for again until something else has changed. */
	if (error == ENOBUFS)
		return;
	stream_refresh(admission, stream);
	stream_wake(stream);
}

/* Time that was charged outside any booking is carried over too. */
static void copy_charges(struct calendar *calendar, const struct calendar *old)
{
	for (u64 round = old->now; round <= old->now + PUSH_AHEAD_ROUNDS; round++) {
		for (u32 disk = 0; disk < old->capacity.nr_disks; disk++) {
			u32 was = calendar_disk_us(old, round, disk);

			calendar_charge(calendar, round, disk,
					was - MIN(was, calendar_disk_us(calendar, round, disk)));
		}
	}
}

void admission_set_disks(struct admission *admission, const struct costing *costing)
{
	struct calendar *calendar = &admission->seats.calendar, old = *calendar;
	struct capacity capacity = old.capacity;
	struct stream *stream;

	TAILQ_FOREACH(stream, &admission->streams, link)
		stream_leave_calendar(admission, stream);
	TAILQ_FOREACH(stream, &admission->streams, link)
		need_free(&stream->group.title->need);
	admission->costing = *costing;
	capacity_set_disks(&capacity, costing, admission->round_ms);
	calendar_init(calendar, &capacity);
	calendar_advance(calendar, old.now);
	memcpy(calendar->out, old.out, sizeof(old.out));
	TAILQ_FOREACH(stream, &admission->streams, link)
		stream_enter_calendar(admission, stream);
	copy_charges(calendar, &old);
	calendar_free(&old);
	limit_disks(admission);
}

void admission_set_disk_out(struct admission *admission, u32 disk, bool out)
{
	admission->seats.calendar.out[disk] = out;
}

void admission_set_link(struct admission *admission, u32 interface, u32 network_kib)
{
	admission->seats.calendar.capacity.network_kib[interface] = network_kib;
}

struct disk_speed *admission_disk_speed(struct admission *admission, u32 disk)
{
	return &admission->disks[disk].speed;
}

const struct seats *admission_seats(const struct admission *admission)
{
	return &admission->seats;
}

const struct admission_counters *admission_counters(const struct admission *admission)
{
	return &admission->counters;
}

struct headroom admission_headroom(struct admission *admission, const struct sample_title *title,
				   u32 interface)
{
	struct headroom headroom = headroom_estimate(&admission->seats, title, interface);

	if (admission->draining)
		headroom.streams = 0;
	return headroom;
}

/*
 * A silent player may be playing what it has in hand. A seat with no connection is between two
 * requests, or is about to be given up.
 */
static bool is_paused(const struct admission *admission, const struct stream *stream)
{
	return !stream_is_booked(stream) && !stream->taken_bytes[0] && !stream->taken_bytes[1] &&
	       !stream_is_starved(stream) &&
	       play_clock_due_ns(&stream->clock, stream->position) <=
		       (s64)(admission->now_ns + PLAYER_WAIT_ROUNDS * admission->round_ns) &&
	       (!LIST_EMPTY(&stream->lines) || !LIST_EMPTY(&stream->cursors));
}

static enum viewer_state state_of(const struct admission *admission, const struct stream *stream)
{
	if (stream->standing == STANDING_WAITING)
		return VIEWER_WAITING;
	if (!stream->viewing)
		return VIEWER_LOOKING;
	return stream->standing == STANDING_GUEST || is_paused(admission, stream) ? VIEWER_PAUSED :
										    VIEWER_PLAYING;
}

u32 admission_playing(const struct admission *admission)
{
	const struct stream *stream;
	u32 count = 0;

	TAILQ_FOREACH(stream, &admission->streams, link)
		count += state_of(admission, stream) == VIEWER_PLAYING;
	return count;
}

u32 admission_viewers(const struct admission *admission, struct viewer_report *reports, u32 most)
{
	const struct stream *stream;
	u32 count = 0;

	for (stream = TAILQ_FIRST(&admission->streams); stream && count < most;
	     stream = TAILQ_NEXT(stream, link))
		if (stream->standing != STANDING_GUEST || !LIST_EMPTY(&stream->cursors))
			reports[count++] = (struct viewer_report){ stream->group.title,
								   state_of(admission, stream),
								   stream->position };
	return count;
}
