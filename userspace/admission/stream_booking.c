// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "admission/arrears.h"
#include "admission/borrow.h"
#include "admission/budget.h"
#include "admission/keepers.h"
#include "admission/price.h"
#include "admission/queue.h"
#include "admission/refusals.h"
#include "admission/slack.h"
#include "admission/stream_booking.h"

/*
 * Of a newcomer's longest wait, this part of a round is left for sending the first byte. A start
 * that was put off comes as a round begins, when all the others are sent to as well.
 */
#define SENDING_PARTS_OF_ROUND 2
/*
 * A seat's new booking leaves so many rounds to slack. They are mostly full already, and reads by
 * deadline make far better use of the gaps in them than reads that are tied to a round.
 */
#define HEAD_ROUNDS 12
/* A read that is made of its stripe needs a gap on several disks at once, and those are further apart. */
#define PARITY_HEAD_ROUNDS 36
/* A try that fails has gone through its demand about so many times more, at its several starts. */
#define WALKS_TO_FAIL 4
/* A player of segments cannot be asked to wait, so its booking is tried at so many earlier starts. */
#define SEGMENT_STARTS 2

static struct calendar *calendar_of(struct admission *admission)
{
	return &admission->seats.calendar;
}

static u64 overrun_ns(const struct admission *admission)
{
	return cost_overrun_ns(admission->costing.accounting);
}

const struct need *stream_need(struct admission *admission, struct stream *stream)
{
	if (!stream->price)
		stream->price = price_get(admission, stream->title);
	stream->seat.holder.need = stream->allowance.capped ? &stream->allowance.need :
							      &stream->price->need;
	return &stream->price->need;
}

static void set_claim(struct admission *admission, struct stream *stream, enum claim claim)
{
	if (claim == stream->seat.holder.claim)
		return;
	stream_need(admission, stream);
	seat_set_claim(&admission->seats, &stream->seat, claim);
}

static enum resource book(struct admission *admission, struct stream *stream, u32 starts)
{
	return seat_book(&admission->seats, &admission->sharing, &stream->seat, &admission->costing,
			 starts);
}

/* One who waits keeps newcomers out only if that could get them a seat, and they may need their own. */
void stream_update_claim(struct admission *admission, struct stream *stream)
{
	static const enum claim unbooked[] = { [STANDING_GUEST] = CLAIM_NONE,
					       [STANDING_WAITING] = CLAIM_WAITING,
					       [STANDING_SEATED] = CLAIM_IDLE };

	assert(!stream_is_booked(stream) || stream->standing == STANDING_SEATED);
	if (stream_is_booked(stream))
		set_claim(admission, stream, CLAIM_BOOKED);
	else if (stream->standing == STANDING_WAITING &&
		 (stream->too_large || stream->limited || stream->superseded ||
		  (stream->heir && stream_has_segments(stream))))
		set_claim(admission, stream, CLAIM_NONE);
	else
		set_claim(admission, stream, unbooked[stream->standing]);
}

/* Of its playback. That is the price's if it starts at byte 0, and is otherwise put in @own. */
static const struct demand *demand_of(struct admission *admission, struct stream *stream,
				      struct demand *own)
{
	stream_need(admission, stream);
	if (!stream->seat.playback.first_byte)
		return &stream->price->demand;
	demand_init(own, &stream->seat.playback, &admission->costing);
	count_work(admission, own, WALKS_TO_WORK_OUT);
	return own;
}

void stream_reprice(struct admission *admission, struct stream *stream)
{
	struct price *old = stream->price;
	struct demand own = {};

	seats_count(&admission->seats, &stream->seat.holder, -1);
	stream->price = NULL;
	stream_need(admission, stream);
	seats_count(&admission->seats, &stream->seat.holder, 1);
	if (stream_is_booked(stream)) {
		calendar_reprice(calendar_of(admission), &stream->seat.booking,
				 demand_of(admission, stream, &own));
		count_work(admission, stream->seat.booking.demand, 2);
		demand_shed(&own);
		demand_free(&stream->seat.demand);
		stream->seat.demand = own;
		if (stream->seat.booking.demand == &own)
			stream->seat.booking.demand = &stream->seat.demand;
	}
	price_put(old);
}

/* This round's disk time may have been spent, so a booking takes none of it. */
static void prepare_booking(struct admission *admission, struct stream *stream)
{
	if (price_is_old(admission, stream->price))
		stream_reprice(admission, stream);
	stream->seat.booking =
		(struct booking){ .demand = demand_of(admission, stream, &stream->seat.demand),
				  .interface = stream->seat.holder.interface,
				  .earliest = this_round(admission) + 1 };
	count_work(admission, stream->seat.booking.demand, 1);
}

/* A reserved first read has its first bite cut off, so that slack can bring it forward. */
static void start_booking(struct admission *admission, struct stream *stream)
{
	demand_shed(&stream->seat.demand);
	keepers_follow_booking(admission, stream);
	if (!stream->clock.running && TAILQ_EMPTY(&stream->reads) &&
	    booking_is_placed(&stream->seat.booking, 0)) {
		struct read *first = queue_plan(stream, UINT64_MAX, false);

		queue_split(stream, first, slack_first_blocks(admission, first));
	}
	borrow_and_push(admission, stream);
}

void stream_unbook(struct admission *admission, struct stream *stream)
{
	if (!stream_is_booked(stream))
		return;
	seat_unbook(&admission->seats, &stream->seat);
	budget_end_booking(admission, stream);
	queue_unbook(admission, stream);
}

s64 stream_start_for_clock(const struct admission *admission, const struct stream *stream)
{
	s64 due_ns = play_clock_due_ns(&stream->clock, stream->seat.playback.first_byte);

	return (due_ns - (s64)overrun_ns(admission)) / (s64)admission->round_ns -
	       playback_first_send_round(&stream->seat.playback);
}

/* A seat is never refused. What the calendar has no room for is left to slack, in its first rank. */
void stream_book(struct admission *admission, struct stream *stream)
{
	stream_unbook(admission, stream);
	queue_replan(admission, stream);
	if (!stream->all_planned && !stream->allowance.capped && budget_allows_booking(admission)) {
		prepare_booking(admission, stream);
		stream->seat.booking.start = MAX(stream_start_for_clock(admission, stream), 0);
		stream->seat.booking.earliest +=
			stream_desc(stream)->parities ? PARITY_HEAD_ROUNDS : HEAD_ROUNDS;
		stream->seat.booking.strict_from = UINT64_MAX;
		stream->seat.booking.overdraws = true;
		book(admission, stream, 1);
		if (stream->seat.holder.source != SOURCE_MEMORY && !stream->seat.holder.accompanies)
			seats_note_break(&admission->seats);
		start_booking(admission, stream);
	}
	stream_update_claim(admission, stream);
	queue_count_blocks(admission, stream);
}

/* At a start in this round or before it, if slack can read at once what that has missed. */
static bool admit_promptly(struct admission *admission, struct stream *stream, s64 start)
{
	s64 now = (s64)this_round(admission);

	stream->seat.booking.start = start;
	return start >= 0 && start <= now &&
	       (audience_is_resident(&admission->seats, stream->seat.audience) ||
		slack_has_room(admission, stream, now - start + 1)) &&
	       !book(admission, stream, 1);
}

/* Every step must fit. The first byte waits until the player could play on from it. */
static enum resource admit_newcomer(struct admission *admission, struct stream *stream)
{
	u64 now = this_round(admission), round_ns = admission->round_ns,
	    late_ns = overrun_ns(admission);
	u64 last_round = (admission->now_ns + admission->serving.lookahead_rounds * round_ns -
			  MAX(round_ns / SENDING_PARTS_OF_ROUND, late_ns) - late_ns) /
			 round_ns;
	s64 wait_rounds = playback_first_byte_round(&stream->seat.playback);
	/* The latest start with which the first byte could go at once. */
	s64 prompt = (s64)now - wait_rounds -
		     (admission->now_ns < round_start_ns(admission, now) + late_ns);
	enum resource lacking = RESOURCE_NONE;
	u64 start_ns;

	if (!admit_promptly(admission, stream, prompt)) {
		stream->seat.booking.start = now + 1;
		lacking = book(admission, stream,
			       seats_starts(&stream->seat.playback, now, last_round));
	}
	if (lacking && (prompt <= (s64)now || !admit_promptly(admission, stream, (s64)now)))
		return lacking;
	start_ns =
		MAX((s64)admission->now_ns,
		    ((s64)stream->seat.booking.start + wait_rounds) * (s64)round_ns + (s64)late_ns);
	stream->first_byte_ns = MIN(start_ns, MAX(round_start_ns(admission, last_round) + late_ns,
						  admission->now_ns));
	play_clock_set(&stream->clock, stream->position, start_ns,
		       MAX(start_ns + round_ns, admission->now_ns + PATIENCE_NS));
	return RESOURCE_NONE;
}

/*
 * Its start is not free. If it has been let in already, slack takes those of its first steps that do
 * not fit. A player of ranges can still be refused, so each of its steps must have a round or be read now.
 */
static enum resource admit_playing(struct admission *admission, struct stream *stream)
{
	s64 start = MAX(stream_start_for_clock(admission, stream), 0),
	    now = (s64)this_round(admission);

	if (!stream->viewing && start <= now)
		return admit_promptly(admission, stream, start) ? RESOURCE_NONE : RESOURCE_DISK;
	stream->seat.booking.start = start;
	stream->seat.booking.strict_from = stream->viewing ? now + OWED_ROUNDS : 0;
	return book(admission, stream, 1);
}

/* Its clock starts behind. The next rounds must leave slack for what that has missed, and every later step must fit. */
static enum resource admit_segments(struct admission *admission, struct stream *stream)
{
	bool resident = audience_is_resident(&admission->seats, stream->seat.audience);
	s64 latest = stream_start_for_clock(admission, stream), now = (s64)this_round(admission);
	enum resource lacking = RESOURCE_DISK;

	for (s64 start = latest; lacking && start > latest - SEGMENT_STARTS; start--) {
		struct arrears arrears = {};

		stream->seat.booking.start = MAX(start, 0);
		if (!resident && !arrears_fit(admission, &arrears, stream->title,
					      &stream->seat.playback, now + 1 - MAX(start, 0)))
			break;
		lacking = book(admission, stream, 1);
		if (!lacking)
			arrears_charge(admission, &arrears);
	}
	return lacking;
}

enum resource stream_admit(struct admission *admission, struct stream *stream, enum claim claim)
{
	bool fresh = !stream->clock.running && TAILQ_EMPTY(&stream->reads);
	u64 work = admission->counters.work;
	enum resource lacking;

	queue_replan(admission, stream);
	if (stream->all_planned)
		return RESOURCE_NONE;
	prepare_booking(admission, stream);
	set_claim(admission, stream, claim);
	if (stream_has_segments(stream) && !stream->viewing)
		lacking = admit_segments(admission, stream);
	else
		lacking = (fresh && !stream_has_segments(stream) ?
				   admit_newcomer :
				   admit_playing)(admission, stream);
	stream->too_large = lacking && (stream->too_large || !seats_taken(&admission->seats));
	if (lacking) {
		count_work(admission, stream->seat.booking.demand, WALKS_TO_FAIL);
		refusals_note(admission, stream_need(admission, stream), lacking,
			      admission->counters.work - work);
		demand_free(&stream->seat.demand);
		stream->seat.booking.demand = NULL;
		stream_update_claim(admission, stream);
		return lacking;
	}
	start_booking(admission, stream);
	if ((fresh || !stream->viewing) && !stream_has_segments(stream))
		slack_lend_missed(admission, stream);
	return RESOURCE_NONE;
}
