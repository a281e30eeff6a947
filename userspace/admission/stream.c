// SPDX-License-Identifier: GPL-2.0
/*
 * The timeline of the bytes that a player needs for one round of a title:
 *
 *	    read              offered           sent                due
 *	------|------------------|----------------|------------------|------> time
 *	  in its reserved    when in memory,   when a socket     when the player
 *	  round, or sooner   and due soon      takes them        comes to them
 *
 * They are *read* in the round that the booking reserves, or sooner out of slack. They are *due*
 * when the player's clock needs them: two rounds after its first byte for its first round, and a
 * round later for each that follows. The booking has them read at least a round before they are
 * due, and two with mirrors. They are *offered* once they have been read, from two rounds before
 * they are due. The link is reserved for them then, and their blocks until then. They are *sent*
 * when a socket takes them, which may be sooner if the link has room, or later if the socket has none.
 *
 * Bytes that are due and asked for, and have not been sent to a socket with room, are a stall.
 */
#include <assert.h>

#include "admission/allowance.h"
#include "admission/borrow.h"
#include "admission/budget.h"
#include "admission/price.h"
#include "admission/queue.h"
#include "admission/refusals.h"
#include "admission/segments.h"
#include "admission/slack.h"
#include "admission/stream.h"
#include "admission/wishes.h"

/* A client that is this many rounds past due loses its booking. One that has kept up so long gets it back. */
#define GRACE_ROUNDS 2
#define STEADY_ROUNDS 2
/* A client that is this far ahead may be skipping. Its clock moves up, and leaves it the smaller lead. */
#define MOST_LEAD_ROUNDS 20
#define KEPT_LEAD_ROUNDS 6
/* A booking that moves may not fit a busy calendar again, so there it stays put for any usual buffer. */
#define MOST_BUSY_LEAD_ROUNDS 64
/* So much may lie unread in sockets, which is no lead of the player's. It is a minute of speech. */
#define SOCKET_BYTES (512 * KIB)

void stream_restart_clock(struct admission *admission, struct stream *stream)
{
	stream->first_byte_ns = admission->now_ns;
	play_clock_set(&stream->clock, stream->position, admission->now_ns,
		       admission->now_ns + PATIENCE_NS);
}

enum resource stream_apply(struct admission *admission, struct stream *stream)
{
	struct applicant applicant = { stream_need(admission, stream),
				       stream->seat.holder.interface,
				       stream->standing == STANDING_WAITING ? CLAIM_WAITING :
									      CLAIM_NONE };
	enum resource lacking;

	assert(stream->standing != STANDING_SEATED);
	/* Slack was too scarce for its first ranges, so it could not be told that it never stalls. */
	if (stream->served_late && !stream->viewing) {
		stream->served_late = false;
		stream_restart_clock(admission, stream);
		return RESOURCE_DISK;
	}
	applicant.may_switch = stream->seat.holder.may_switch;
	applicant.source =
		audience_best_source(&admission->seats, stream->seat.audience, stream->position);
	if (!seats_left(&admission->seats, &applicant, &lacking))
		return lacking;
	if (applicant.source == SOURCE_DISKS && slack_is_behind(admission, applicant.need))
		return RESOURCE_DISK;
	/* Those who wait have few tries in a round anyway, and a crowd must not use them up. */
	lacking = applicant.claim ? RESOURCE_NONE : refusals_foretell(admission, applicant.need);
	if (lacking && (applicant.source == SOURCE_DISKS || lacking == RESOURCE_NETWORK))
		return lacking;
	lacking = stream_admit(admission, stream, applicant.claim);
	if (lacking)
		stream_refresh(admission, stream);
	return lacking;
}

/* It keeps what has been read, on a loan that can be taken back. */
static void rest(struct admission *admission, struct stream *stream)
{
	stream_unbook(admission, stream);
	queue_replan(admission, stream);
	queue_count_blocks(admission, stream);
	queue_mark_ahead(admission, stream, false);
	stream_update_claim(admission, stream);
	stream->steady_round = this_round(admission) + STEADY_ROUNDS;
	stream->starved_round = NO_ROUND;
	memset(stream->taken_bytes, 0, sizeof(stream->taken_bytes));
	stream_refresh(admission, stream);
}

void stream_suspend(struct admission *admission, struct stream *stream)
{
	queue_drop(admission, stream);
	stream->failed = false;
	rest(admission, stream);
}

void stream_set_standing(struct admission *admission, struct stream *stream, enum standing standing)
{
	if (stream->standing == STANDING_SEATED)
		stream_suspend(admission, stream);
	stream->standing = standing;
	if (standing == STANDING_SEATED && !stream_is_booked(stream))
		stream_book(admission, stream);
	stream_update_claim(admission, stream);
	stream_refresh(admission, stream);
}

void stream_init(struct admission *admission, struct stream *stream, struct playable *title,
		 const struct request *request)
{
	stream->title = title;
	stream->seat.audience = &title->audience;
	stream->seat.holder.interface = request->interface;
	stream->seat.holder.accompanies = title->desc->bundle.track == TRACK_AUDIO;
	stream->seat.holder.may_switch = request->may_switch;
	stream->position = request->first_byte;
	stream->clock.desc = title->desc;
	stream->starved_round = NO_ROUND;
	TAILQ_INIT(&stream->reads);
	playable_get(admission, title);
	stream_restart_clock(admission, stream);
	queue_replan(admission, stream);
}

void stream_exit(struct admission *admission, struct stream *stream)
{
	assert(stream->standing == STANDING_GUEST && LIST_EMPTY(&stream->cursors));
	stream_suspend(admission, stream);
	assert(TAILQ_EMPTY(&stream->reads) && !stream->loan_blocks);
	price_put(stream->price);
	playable_put(admission, stream->title);
}

bool stream_is_starved(const struct stream *stream)
{
	const struct cursor *cursor;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->starved && cursor->position == stream->position)
			return true;
	return false;
}

static u64 due_within(const struct admission *admission, const struct stream *stream, u64 rounds)
{
	return play_clock_due_by(&stream->clock, admission->now_ns + rounds * admission->round_ns);
}

static u64 booking_offered(const struct stream *stream, u64 round)
{
	return playback_offered_by(&stream->seat.playback,
				   (s64)(round - stream->seat.booking.start));
}

u64 stream_offered_end(const struct admission *admission, const struct stream *stream)
{
	if (stream_is_booked(stream))
		return MAX(booking_offered(stream, this_round(admission)),
			   due_within(admission, stream, PLAYER_WAIT_ROUNDS));
	if (stream->allowance.capped)
		return MIN(due_within(admission, stream, PLAYER_WAIT_ROUNDS + 1),
			   allowance_link_end(stream));
	if (stream_has_promise(stream))
		return due_within(admission, stream, PLAYER_WAIT_ROUNDS + 1);
	return 0;
}

u64 stream_lead_end(const struct admission *admission, const struct stream *stream, u64 rounds)
{
	u32 lead = admission->serving.lead_rounds;

	if (lead == NO_LEAD_CAP || !stream->viewing)
		return UINT64_MAX;
	return due_within(admission, stream, rounds + lead);
}

bool stream_is_in_arrears(const struct admission *admission, const struct stream *stream)
{
	return stream_is_booked(stream) &&
	       stream->position < booking_offered(stream, this_round(admission));
}

/* Just past the foremost byte that a cursor is waiting for. */
static u64 starved_end(const struct stream *stream)
{
	const struct cursor *cursor;
	u64 end = 0;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->starved)
			end = MAX(end, cursor->position + 1);
	return end;
}

static bool is_download(const struct stream *stream)
{
	return stream_desc(stream)->unscheduled || stream->patient || stream->lease;
}

/* A download is owed no more than a viewer would be. What it can take beyond that, it reads ahead. */
static u64 owed_end(const struct admission *admission, const struct stream *stream)
{
	if (stream->viewing)
		return due_within(admission, stream, OWED_ROUNDS);
	if (LIST_EMPTY(&stream->cursors))
		return 0;
	return is_download(stream) ?
		       MIN(stream->asked_end, due_within(admission, stream, OWED_ROUNDS)) :
		       stream->asked_end;
}

static bool reads_on(const struct stream *stream)
{
	return stream->viewing || stream->continued ||
	       (is_download(stream) && stream->owed_end < stream->asked_end);
}

/* A client that has lately run dry is read ahead by as much as it has lately taken. */
void stream_refresh(struct admission *admission, struct stream *stream)
{
	u64 now = this_round(admission), taken = stream->taken_bytes[0] + stream->taken_bytes[1];
	bool starved = stream_is_starved(stream);
	bool hungry = starved ||
		      (stream->starved_round != NO_ROUND && now <= stream->starved_round + 1);

	stream->owed_end = 0;
	stream->wanted_end = 0;
	if (hungry || taken || (!stream->clock.running && !LIST_EMPTY(&stream->cursors)))
		stream->owed_end = owed_end(admission, stream);
	if (hungry && now >= stream->paced_round && !stream->allowance.capped && reads_on(stream))
		stream->wanted_end = MIN(MAX(stream->position + taken, starved_end(stream)),
					 stream_lead_end(admission, stream,
							 MIN(admission->serving.lead_rounds,
							     PLAYER_WAIT_ROUNDS)));
	wishes_update(admission, stream);
}

static bool booking_is_late(const struct admission *admission, const struct stream *stream)
{
	return stream_is_booked(stream) &&
	       (s64)stream->seat.booking.start > stream_start_for_clock(admission, stream);
}

void stream_count_stall(struct admission *admission, struct stream *stream, u64 stalled_ns)
{
	bool *has_stalled = stream->lease ? &stream->lease->stalled : &stream->stalled;

	stream->served_late |= !stream->viewing;
	/* A person who is known by name is watching the stream that has their seat. */
	if (stream->lease ?
		    !stream_has_promise(stream) :
		    !stream->viewing || stream->superseded || (stream->patient && !stream->counted))
		return;
	admission->counters.stall_ns += stalled_ns;
	admission->counters.viewers_stalled += !*has_stalled;
	*has_stalled = true;
	stream->stalled = true;
}

void stream_judge_wait(struct admission *admission, struct stream *stream)
{
	const struct cursor *cursor;
	u64 byte = stream->position, stalled_ns;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->position == stream->position && cursor->position < cursor->end_byte)
			byte = segments_judged_byte(cursor);
	stalled_ns = play_clock_wait(&stream->clock, byte, admission->now_ns);
	if (stalled_ns)
		stream_count_stall(admission, stream, stalled_ns);
}

/* The round in which the booking has @byte due. */
static s64 booked_round_of(const struct stream *stream, u64 byte)
{
	const struct playback *playback = &stream->seat.playback;

	return (s64)stream->seat.booking.start + playback_first_send_round(playback) +
	       descriptor_round_of(playback->desc, MIN(byte, playback->end_byte - 1)) -
	       descriptor_round_of(playback->desc, playback->first_byte);
}

/* Judged by the times at which the driver's reads ended, so a busy driver hides nothing. */
bool stream_read_is_late(const struct admission *admission, const struct read *read, u64 time_ns)
{
	const struct stream *stream = stream_of(read);
	u64 byte = MAX(read_first_byte(read), stream->seat.playback.first_byte);

	return read->step != NO_STEP &&
	       time_ns > round_read_ns(admission, booked_round_of(stream, byte) - 1);
}

/* Those that end are counted then. */
static bool reserved_read_is_overdue(const struct admission *admission, const struct stream *stream)
{
	u64 last_ns = round_start_ns(admission, this_round(admission) - 1);
	const struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link)
		if (read->state == READ_GIVEN)
			return stream_read_is_late(admission, read, last_ns);
	return false;
}

static bool is_half_full(const struct admission *admission)
{
	const struct seats *seats = &admission->seats;

	for (u32 i = 0; i < admission->costing.nr_disks; i++)
		if (2 * (seats->claimed[CLAIM_BOOKED].disk_us[i] + seats->leased_us[i]) >
		    seats->calendar.capacity.disk_us[i])
			return true;
	return false;
}

static void keep_clock_near(struct admission *admission, struct stream *stream)
{
	u32 cap = admission->serving.lead_rounds;
	u64 most = (is_half_full(admission) ? MOST_BUSY_LEAD_ROUNDS : MOST_LEAD_ROUNDS) +
		   (cap == NO_LEAD_CAP ? 0 : (u64)cap);
	u64 taken = stream->position - MIN(stream->position, SOCKET_BYTES);

	if (stream->clock.running && play_clock_due_ns(&stream->clock, taken) >
					     (s64)(admission->now_ns + most * admission->round_ns))
		play_clock_shift(&stream->clock, taken,
				 admission->now_ns + KEPT_LEAD_ROUNDS * admission->round_ns);
}

static bool wants_booking(const struct admission *admission, const struct stream *stream)
{
	if (stream_is_booked(stream) && stream->seat.holder.source != SOURCE_MEMORY &&
	    stream->taken_bytes[1] &&
	    audience_is_resident(&admission->seats, stream->seat.audience))
		return true;
	if (stream_is_booked(stream))
		return this_round(admission) >= stream->hurried_round &&
		       booking_is_late(admission, stream);
	return stream->standing == STANDING_SEATED && !stream->all_planned &&
	       !stream->allowance.capped && this_round(admission) >= stream->steady_round &&
	       (stream->taken_bytes[1] || stream_is_starved(stream));
}

/* What it has sent early leaves its own part of the link free in this round. */
static void return_link(struct admission *admission, const struct stream *stream)
{
	u64 from = booking_offered(stream, this_round(admission) - 1);
	u64 to = booking_offered(stream, this_round(admission));

	admission->spare[stream->seat.holder.interface].bytes +=
		MIN(MAX(stream->position, from), to) - from;
}

void stream_begin_round(struct admission *admission, struct stream *stream)
{
	stream->taken_bytes[1] = stream->taken_bytes[0];
	stream->taken_bytes[0] = 0;
	stream->spare_bytes = 0;
	stream->short_of_spare = false;
	if (stream_is_booked(stream)) {
		admission->counters.late_rounds += reserved_read_is_overdue(admission, stream);
		return_link(admission, stream);
	}
}

void stream_serve_round(struct admission *admission, struct stream *stream)
{
	keep_clock_near(admission, stream);
	allowance_begin_round(admission, stream);
	if (price_is_old(admission, stream->price) && budget_allows_repricing(admission))
		stream_reprice(admission, stream);
	if (wants_booking(admission, stream) && budget_allows_booking(admission))
		stream_book(admission, stream);
	else if (stream_is_booked(stream))
		borrow_and_push(admission, stream);
	stream_refresh(admission, stream);
	stream_wake(stream);
}

static bool has_fallen_behind(const struct admission *admission, const struct stream *stream)
{
	return stream_is_booked(stream) &&
	       booked_round_of(stream, stream->position) + GRACE_ROUNDS +
			       segments_grace_rounds(admission, stream) <=
		       (s64)this_round(admission);
}

/* Whether it has gone quiet with blocks for reading ahead, while those are scarce. */
static bool hoards_blocks(const struct admission *admission, const struct stream *stream)
{
	return stream->reads_ahead && stream_is_quiet(admission, stream, QUIET_NS) &&
	       admission->ahead_blocks > queue_ahead_blocks(admission) / 2;
}

void stream_end_round(struct admission *admission, struct stream *stream, bool on_time)
{
	u64 now_ns = admission->now_ns;

	if (stream_is_starved(stream)) {
		stream->active_ns = now_ns;
		stream_judge_wait(admission, stream);
	} else if (on_time && play_clock_idle(&stream->clock, stream->position,
					      segments_grace_rounds(admission, stream), now_ns)) {
		stream->steady_round = this_round(admission) + 1 + STEADY_ROUNDS;
	}
	queue_count_blocks(admission, stream);
	if (!on_time ||
	    (!has_fallen_behind(admission, stream) && !hoards_blocks(admission, stream)))
		return;
	admission->counters.suspended += stream_is_booked(stream) && !LIST_EMPTY(&stream->cursors);
	rest(admission, stream);
}
