// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "admission/cursor.h"
#include "admission/queue.h"
#include "admission/segments.h"
#include "admission/stream.h"

/* A client that closed with bytes unread has a full buffer, and is sent no lead for this long. */
#define PACED_ROUNDS 4
/* Two gaps between requests are alike if they differ by less than this part. */
#define RHYTHM_PARTS 16
/* A booking follows a hurried clock only after this long. Slack keeps up with it meanwhile. */
#define HURRIED_ROUNDS 8
/* So much is kept behind a new open range, until its client has shown whether it reconnects. */
#define TRIAL_TRAIL_ROUNDS 2

/* Whether this request has come about as long after the last as that did after the one before. */
static bool is_in_rhythm(const struct admission *admission, const struct stream *stream)
{
	u64 gap_ns = admission->now_ns - stream->asked_ns;

	return gap_ns < HURRIED_ROUNDS * admission->round_ns &&
	       MAX(gap_ns, stream->gap_ns) - MIN(gap_ns, stream->gap_ns) < gap_ns / RHYTHM_PARTS;
}

/* A player that has not yet come to the position may be playing on, so its clock is never put off. */
static void hurry_clock(struct admission *admission, struct stream *stream)
{
	const struct play_clock before = stream->clock;

	stream_restart_clock(admission, stream);
	if (play_clock_due_ns(&before, stream->position) + (s64)admission->round_ns >=
	    (s64)admission->now_ns)
		play_clock_limit(&stream->clock, before.origin_ns);
}

/*
 * The client closed with bytes unread, and wants them again. As much is kept from now on, since it
 * will probably do so again. It may have sought instead, and have nothing in hand, so its clock is
 * hurried. If it does the same in rhythm it was only reconnecting, and its clock is put back.
 */
static void step_back(struct admission *admission, struct stream *stream, u64 byte)
{
	u64 bytes = stream->position - byte, now = this_round(admission);
	bool habitual = stream->steps_back && is_in_rhythm(admission, stream);

	stream_judge_wait(admission, stream);
	if (!stream_track(stream))
		stream->trail_bytes =
			MAX(stream->steps_back ? stream->trail_bytes : 0, bytes * 5 / 4);
	stream->steps_back = true;
	if (admission->now_ns >= stream->asked_ns + admission->round_ns)
		stream->paced_round = now + PACED_ROUNDS;
	stream->position = byte;
	stream->sent_end = byte;
	if (habitual && now < stream->hurried_round) {
		stream->clock.origin_ns = MAX(stream->clock.origin_ns, stream->calm_origin_ns);
		stream->hurried_round = 0;
	} else if (!habitual) {
		if (now >= stream->hurried_round) {
			stream->calm_origin_ns = stream->clock.origin_ns;
			stream->hurried_round = now + HURRIED_ROUNDS;
		}
		hurry_clock(admission, stream);
		/* One that breaks a rhythm which it has kept has really moved. */
		if (stream->in_rhythm)
			stream->calm_origin_ns = stream->clock.origin_ns;
	}
	stream->in_rhythm = habitual;
	queue_rewind(stream, byte);
}

/* After the position has passed bytes that were never sent. The next round moves its booking. */
static void skip_forward(struct admission *admission, struct stream *stream)
{
	const struct read *last = TAILQ_LAST(&stream->reads, read_list);

	stream->hurried_round = 0;
	stream_restart_clock(admission, stream);
	if (!last || read_end_byte(last) <= stream->position) {
		stream_suspend(admission, stream);
		if (stream->standing == STANDING_SEATED)
			stream_book(admission, stream);
	}
}

static void follow_cursors(struct admission *admission, struct stream *stream)
{
	u64 reached = MAX(stream->position, stream->sent_end);
	const struct cursor *cursor;

	if (!LIST_EMPTY(&stream->cursors))
		stream->position = UINT64_MAX;
	LIST_FOREACH(cursor, &stream->cursors, link)
		stream->position = MIN(stream->position, cursor->position);
	if (stream->position > reached)
		skip_forward(admission, stream);
	queue_release(admission, stream);
	stream_refresh(admission, stream);
}

void cursor_drop_trail(struct admission *admission, struct stream *stream)
{
	stream->trail_bytes = 0;
	follow_cursors(admission, stream);
}

void cursor_attach(struct admission *admission, struct stream *stream, struct cursor *cursor,
		   const struct request *request)
{
	u64 silence_ns = admission->now_ns - stream->active_ns;

	if (request->first_byte < stream->position)
		step_back(admission, stream, request->first_byte);
	*cursor = (struct cursor){ cursor->wake, stream, request->first_byte, request->end_byte };
	stream->asked_end =
		MAX(request->end_byte, LIST_EMPTY(&stream->cursors) ? 0 : stream->asked_end);
	stream->active_ns = admission->now_ns;
	stream->gap_ns = admission->now_ns - stream->asked_ns;
	stream->asked_ns = admission->now_ns;
	if (!stream->continued && !stream_track(stream) && !stream->patient &&
	    request->end_byte == stream_desc(stream)->bytes)
		stream->trail_bytes =
			descriptor_mean_bytes(stream_desc(stream), TRIAL_TRAIL_ROUNDS);
	LIST_INSERT_HEAD(&stream->cursors, cursor, link);
	admission->counters.cursors++;
	follow_cursors(admission, stream);
	segments_note_request(admission, stream, request, silence_ns);
}

void cursor_detach(struct admission *admission, struct cursor *cursor)
{
	struct stream *stream = cursor->stream;

	/* A client that gives up waiting has stalled as well. */
	if (cursor->position < cursor->end_byte)
		stream_judge_wait(admission, stream);
	LIST_REMOVE(cursor, link);
	admission->counters.cursors--;
	/* Requests that ran side by side may have ended before this one. */
	if (LIST_EMPTY(&stream->cursors) && cursor->position == cursor->end_byte)
		stream->position = MAX(stream->position, stream->sent_end);
	/* What the others have been sent does not join up with one that broke off. */
	if (cursor->position < cursor->end_byte && cursor->position == stream->position)
		stream->sent_end = cursor->position;
	stream->active_ns = admission->now_ns;
	follow_cursors(admission, stream);
	stream_wake(stream);
}

static u64 spare_left(const struct admission *admission, const struct stream *stream)
{
	const struct spare *spare = &admission->spare[stream->seat.holder.interface];

	return MIN(spare->bytes, spare->share_bytes - MIN(spare->share_bytes, stream->spare_bytes));
}

/* The end of what @cursor may send, of all that has been read up to @ready_end. */
static u64 allowed_end(struct admission *admission, const struct cursor *cursor, u64 ready_end)
{
	struct stream *stream = cursor->stream;
	u64 offered = stream_offered_end(admission, stream);
	u64 end = MIN(MIN(ready_end, cursor->end_byte),
		      MAX(offered, stream_lead_end(admission, stream, PLAYER_WAIT_ROUNDS)));
	u64 link_end = MAX(cursor->position, offered) + spare_left(admission, stream);

	if (admission->now_ns < stream->first_byte_ns) {
		admission->gate_ns = MIN(admission->gate_ns, stream->first_byte_ns);
		return 0;
	}
	if (link_end < end && !stream->short_of_spare) {
		stream->short_of_spare = true;
		admission->spare[stream->seat.holder.interface].contenders++;
	}
	return MIN(end, link_end);
}

s64 cursor_peek(struct admission *admission, struct cursor *cursor, const struct read **first)
{
	struct stream *stream = cursor->stream;
	const struct read *read = TAILQ_FIRST(&stream->reads);
	u64 end = cursor->position;

	while (read && read_end_byte(read) <= cursor->position)
		read = TAILQ_NEXT(read, link);
	*first = read;
	if (read && read->state == READ_FAILED) {
		stream->failed = true;
		stream->title->has_failed = true;
		stream_count_stall(admission, stream, 0);
		return -1;
	}
	for (; read && read->state == READ_READY; read = TAILQ_NEXT(read, link))
		end = read_end_byte(read);
	end = allowed_end(admission, cursor, end);
	cursor->starved = end <= cursor->position;
	if (!cursor->starved)
		return (s64)(end - cursor->position);
	stream->starved_round = this_round(admission);
	stream->active_ns = admission->now_ns;
	stream_refresh(admission, stream);
	return 0;
}

void cursor_consume(struct admission *admission, struct cursor *cursor, u64 bytes)
{
	struct stream *stream = cursor->stream;
	struct spare *spare = &admission->spare[stream->seat.holder.interface];
	u64 end = cursor->position + bytes;
	u64 reserved_end = stream_is_booked(stream) ? stream_offered_end(admission, stream) : 0;
	u64 unreserved = MIN(bytes, end - MIN(end, reserved_end));
	u64 stalled_ns =
		play_clock_send(&stream->clock, segments_judged_byte(cursor), admission->now_ns);

	assert(end <= cursor->end_byte);
	if (stalled_ns)
		stream_count_stall(admission, stream, stalled_ns);
	spare->bytes -= MIN(spare->bytes, unreserved);
	stream->spare_bytes += unreserved;
	stream->taken_bytes[0] += bytes;
	stream->sent_end = MAX(stream->sent_end, end);
	stream->active_ns = admission->now_ns;
	cursor->position = end;
	segments_note_progress(admission, cursor);
	follow_cursors(admission, stream);
}
