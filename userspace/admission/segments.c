// SPDX-License-Identifier: GPL-2.0
#include "admission/segments.h"
#include "admission/slack.h"
#include "admission/stream_booking.h"

/* A segment may begin or end anywhere within a round. */
#define ROUNDING_ROUNDS 1
/* With so many rounds in memory after the first segment, there is time to move the booking. */
#define IN_HAND_ROUNDS 3
/* A player's own word for what it has in hand puts its clock off by at most this. */
#define MOST_HINTED_NS (6 * NS_PER_S)
/* A clock is brought forward at most this often, so a greedy client gains little by falling silent. */
#define STEADY_NS (3 * NS_PER_S)

static u32 segment_rounds(const struct stream *stream)
{
	return descriptor_segment_rounds(stream_desc(stream));
}

static u32 round_of(const struct stream *stream, u64 byte)
{
	return descriptor_round_of(stream_desc(stream), byte);
}

static bool is_one_segment(const struct stream *stream, u64 first_byte, u64 end_byte)
{
	return stream_has_segments(stream) &&
	       round_of(stream, end_byte - 1) <=
		       round_of(stream, first_byte) + segment_rounds(stream) + ROUNDING_ROUNDS;
}

bool segments_follow_on(const struct stream *stream, const struct stream *left)
{
	return stream_has_segments(stream) && stream->title != left->title &&
	       stream_starts_within(stream) &&
	       llabs((s64)round_of(stream, stream->first_byte) - round_of(left, left->position)) <=
		       segment_rounds(stream) + ROUNDING_ROUNDS;
}

/* The renditions of a package have the same rounds. */
void segments_switch(struct stream *stream, const struct stream *left)
{
	if (stream->clock.running || !left->clock.running || left->segments.opening_end ||
	    !segments_follow_on(stream, left))
		return;
	play_clock_limit(&stream->clock, left->clock.origin_ns);
	stream->segments.plays_on = true;
}

static u64 lead_ns(const struct admission *admission, const struct stream *stream)
{
	return (segment_rounds(stream) + ROUNDING_ROUNDS) * admission->round_ns;
}

/* By the player's own word, what it has in hand beyond what a player that is starting needs. */
static u64 hinted_ns(const struct admission *admission, const struct stream *stream,
		     const struct request *request)
{
	u64 buffered_ns = request->buffered_ms * NS_PER_MS;

	return buffered_ns - MIN(buffered_ns, lead_ns(admission, stream));
}

static void open_with(struct stream *stream, u64 end_byte)
{
	stream->segments.opening_byte = stream->position;
	stream->segments.opening_end =
		is_one_segment(stream, stream->position, end_byte) ? end_byte : 0;
}

void segments_note_skip(struct stream *stream)
{
	const struct cursor *cursor;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->position == stream->position && cursor->position < cursor->end_byte)
			open_with(stream, cursor->end_byte);
}

static void note_first_request(struct admission *admission, struct stream *stream,
			       const struct request *request)
{
	u64 spare_ns = MIN(hinted_ns(admission, stream, request), MOST_HINTED_NS);
	struct play_clock *clock = &stream->clock;

	/* Its seat may have been kept for it since its person asked for the other track. */
	clock->excused_ns = MAX(clock->excused_ns, admission->now_ns + PATIENCE_NS);
	stream->segments.opening_end = 0;
	if (spare_ns) {
		play_clock_shift(clock, stream->position, admission->now_ns + spare_ns);
		clock->latest_origin_ns = clock->origin_ns;
	} else if (!stream->segments.plays_on) {
		open_with(stream, request->end_byte);
	}
}

/* Returns whether it has moved the clock. A round is not worth a new booking, and a guess waits for what is sure. */
static bool bring_forward(struct admission *admission, struct stream *stream, u64 due_ns)
{
	if (play_clock_due_ns(&stream->clock, stream->position) <=
		    (s64)(due_ns + admission->round_ns) ||
	    slack_is_behind(admission, stream_need(admission, stream)))
		return false;
	play_clock_shift(&stream->clock, stream->position, due_ns);
	stream->clock.excused_ns = MAX(stream->clock.excused_ns, admission->now_ns + PATIENCE_NS);
	return true;
}

/*
 * A seek to the end of what a player has in hand looks like playing on. So a segment that is asked for
 * after a silence, or on a new connection, is due at once. That also keeps the next ones in memory by
 * the time that they are asked for. If another follows with no silence, the player may have started anew.
 */
static void note_later_request(struct admission *admission, struct stream *stream,
			       const struct request *request, u64 silence_ns)
{
	struct segment_habits *habits = &stream->segments;
	bool reuses_line = request->line && request->line->stream == stream;
	bool may_seek = silence_ns >= admission->round_ns || (habits->reuses_line && !reuses_line);
	u64 now_ns = admission->now_ns;

	if (habits->may_have_sought && !may_seek && !hinted_ns(admission, stream, request))
		bring_forward(admission, stream,
			      now_ns - (ROUNDING_ROUNDS + 1) * admission->round_ns);
	habits->reuses_line = reuses_line;
	habits->may_have_sought = may_seek && now_ns >= habits->steady_ns;
	if (habits->may_have_sought && bring_forward(admission, stream, now_ns))
		habits->steady_ns = now_ns + STEADY_NS;
}

void segments_note_request(struct admission *admission, struct stream *stream,
			   const struct request *request, u64 silence_ns)
{
	stream->segments.keeps_lines |= stream_has_segments(stream) && !LIST_EMPTY(&stream->lines);
	if (!stream_has_segments(stream) || !stream->viewing ||
	    request->first_byte != stream->position)
		return;
	if (!stream->clock.running)
		note_first_request(admission, stream, request);
	else if (!stream->allowance.capped)
		note_later_request(admission, stream, request, silence_ns);
	stream->segments.plays_on = false;
}

/* From this time on, a player that starts needs nothing sooner than the clock has it already. */
static s64 safe_start_ns(const struct admission *admission, const struct stream *stream)
{
	return play_clock_due_ns(&stream->clock, stream->segments.opening_byte) +
	       (s64)lead_ns(admission, stream);
}

u64 segments_allowed_end(const struct admission *admission, const struct cursor *cursor,
			 u64 ready_end)
{
	struct stream *stream = cursor->stream;
	const struct descriptor *desc = stream_desc(stream);
	u32 round;

	if (cursor->end_byte != stream->segments.opening_end)
		return ready_end;
	round = MIN(round_of(stream, cursor->end_byte) + IN_HAND_ROUNDS, desc->sequence.rounds) - 1;
	if (ready_end >= desc->round_end[round] || ready_end < cursor->end_byte ||
	    (stream->clock.running && (s64)admission->now_ns >= safe_start_ns(admission, stream)))
		return ready_end;
	/* The player is still starting, so this wait is no stall. It is looked at again in each round. */
	if (stream->clock.running)
		stream->clock.excused_ns =
			MAX(stream->clock.excused_ns,
			    admission->now_ns + PLAYER_WAIT_ROUNDS * admission->round_ns);
	return MAX(cursor->end_byte - 1, stream->segments.opening_byte + 1);
}

void segments_note_progress(struct admission *admission, const struct cursor *cursor)
{
	struct stream *stream = cursor->stream;

	if (cursor->position != stream->segments.opening_end)
		return;
	stream->clock.origin_ns -=
		MAX(safe_start_ns(admission, stream) - (s64)admission->now_ns, 0);
	stream->segments.opening_end = 0;
}

u64 segments_judged_byte(const struct cursor *cursor)
{
	const struct stream *stream = cursor->stream;

	return stream->clock.running && is_one_segment(stream, cursor->position, cursor->end_byte) ?
		       cursor->end_byte - 1 :
		       cursor->position;
}

/* One that leaves a segment unread in its socket plays bytes as they come, like any other player. */
u32 segments_grace_rounds(const struct admission *admission, const struct stream *stream)
{
	const struct cursor *cursor = LIST_FIRST(&stream->cursors);

	if (!stream_has_segments(stream) ||
	    (cursor && !cursor->starved &&
	     admission->now_ns > stream->asked_ns + admission->round_ns))
		return 0;
	return segment_rounds(stream);
}
