// SPDX-License-Identifier: GPL-2.0
#include "admission/segments.h"
#include "admission/stream_booking.h"

/* A segment may begin or end anywhere within a round. */
#define ROUNDING_ROUNDS 1
/* A player's own word for what it has in hand puts its clock off by at most this. */
#define MOST_HINTED_NS (6 * (s64)NS_PER_S)
/* A clock is brought forward at most this often, so a greedy client gains little by falling silent. */
#define STEADY_NS (8 * NS_PER_S)
/* A request that follows the last segment within this long did not wait for room in a buffer. */
#define AT_ONCE_NS (250 * NS_PER_MS)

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

/* When the position is due for a player that has @in_hand_ns to play before it. */
static s64 due_with(const struct admission *admission, const struct stream *stream, u64 in_hand_ns)
{
	return (s64)(admission->now_ns + in_hand_ns) - play_clock_segment_ns(&stream->clock);
}

static void put_off(struct stream *stream, s64 due_ns)
{
	struct play_clock *clock = &stream->clock;

	if (due_ns > play_clock_due_ns(clock, stream->position))
		play_clock_shift(clock, stream->position, due_ns);
}

/* The renditions of a package have the same rounds. Any lead may have been thrown away in the switch. */
void segments_switch(struct admission *admission, struct stream *stream, const struct stream *left)
{
	struct play_clock before = stream->clock;

	if (stream->clock.running || !left->clock.running || !segments_follow_on(stream, left))
		return;
	before.origin_ns = left->clock.origin_ns;
	put_off(stream, MIN(play_clock_due_ns(&before, stream->position),
			    (s64)(admission->now_ns + admission->round_ns)));
}

void segments_take_hint(struct admission *admission, struct stream *stream,
			const struct request *request)
{
	if (stream_has_segments(stream) && stream_starts_within(stream))
		put_off(stream, MIN(due_with(admission, stream, request->buffered_ms * NS_PER_MS),
				    (s64)admission->now_ns + MOST_HINTED_NS));
}

/* It has sought to the end of what it had. The next round moves its booking, at the cost of a seek. */
static void bring_forward(struct admission *admission, struct stream *stream, u64 in_hand_ns)
{
	s64 due_ns = due_with(admission, stream, in_hand_ns);

	if (admission->now_ns < stream->segments.steady_ns ||
	    play_clock_due_ns(&stream->clock, stream->position) <=
		    due_ns + (s64)(PLAYER_WAIT_ROUNDS * admission->round_ns))
		return;
	play_clock_shift(&stream->clock, stream->position, due_ns);
	stream->clock.excused_ns = MAX(stream->clock.excused_ns, admission->now_ns + PATIENCE_NS);
	stream->segments.steady_ns = admission->now_ns + STEADY_NS;
	seats_note_seek(&admission->seats, stream_need(admission, stream));
}

/*
 * A seek to the end of what a player has in hand looks like playing on, unless the player says so. But
 * with a full buffer it is silent before each segment. If it gets one early and at once wants more, it has sought.
 */
static void note_later_request(struct admission *admission, struct stream *stream,
			       const struct request *request, u64 silence_ns)
{
	struct segment_habits *habits = &stream->segments;

	if (request->buffered_ms)
		bring_forward(admission, stream, request->buffered_ms * NS_PER_MS);
	else if (habits->woke_ns && silence_ns < AT_ONCE_NS &&
		 admission->now_ns + 2 * AT_ONCE_NS <
			 habits->woke_ns + segment_rounds(stream) * admission->round_ns)
		bring_forward(admission, stream, segment_rounds(stream) * admission->round_ns);
	if (silence_ns >= admission->round_ns)
		habits->woke_ns = admission->now_ns;
}

void segments_note_request(struct admission *admission, struct stream *stream,
			   const struct request *request, u64 silence_ns)
{
	if (!stream_has_segments(stream) || !stream->viewing)
		return;
	stream->segments.keeps_lines |= !LIST_EMPTY(&stream->lines);
	/* Its seat may have been kept for it since its person asked for the other track. */
	if (!stream->clock.running)
		stream->clock.excused_ns =
			MAX(stream->clock.excused_ns, admission->now_ns + PATIENCE_NS);
	else if (request->first_byte == stream->position && !stream->allowance.capped)
		note_later_request(admission, stream, request, silence_ns);
}

/* The first segment may take as long as it plays, and the clock is put off by whatever it does take. */
void segments_note_progress(struct admission *admission, const struct cursor *cursor)
{
	struct stream *stream = cursor->stream;
	struct play_clock *clock = &stream->clock;

	if (!clock->is_opening)
		return;
	clock->excused_ns = MAX(clock->excused_ns,
				clock->start_ns + PATIENCE_NS + play_clock_segment_ns(clock));
	if (cursor->position < cursor->end_byte &&
	    is_one_segment(stream, cursor->position, cursor->end_byte))
		return;
	clock->is_opening = false;
	clock->origin_ns += (s64)(admission->now_ns - clock->start_ns);
	clock->excused_ns = admission->now_ns + PLAYER_WAIT_ROUNDS * admission->round_ns;
}

bool segments_may_have_sought(const struct admission *admission, const struct stream *stream)
{
	return stream->segments.woke_ns &&
	       admission->now_ns < stream->segments.woke_ns + 2 * stream_quiet_ns(stream);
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
