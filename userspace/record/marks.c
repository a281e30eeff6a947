// SPDX-License-Identifier: GPL-2.0
#include "model/recording.h"
#include "record/marks.h"

/* HLS players keep three of the longest segment behind the live edge, and round its length to seconds. */
#define LEAST_KEY_GAP_MS 1500
#define MOST_CUT_GAP_MS 2200
/* A stream may flag no key frames, or its clock may stand still. Players then find one by themselves. */
#define MOST_KEY_GAP_MS 20000
#define MOST_KEY_GAP_BYTES (128 * MIB)
/* Frames are stored a little out of order, and a time-lapse has long steps. Beyond these, footage is missing. */
#define MOST_BACK_NS (2 * (s64)NS_PER_S)
#define LEAST_JUMP_NS (5 * (s64)NS_PER_S)
#define MOST_JUMP_NS (3600 * (s64)NS_PER_S)
#define JUMP_STEPS 4
/* Each take costs writes of its own, so a clock that jumps without end begins one only so often. */
#define LEAST_TAKE_MS 10000

/* The stream's clock is followed across a jump as if there had been none. */
static void note_jump(struct marks *marks, const struct packet *packet, s64 wall_ms)
{
	marks->media_ns = (s64)(marks->end_media_ms * NS_PER_MS);
	if (packet->head_byte == NO_END && llabs(wall_ms - marks->broken_ms) < LEAST_TAKE_MS)
		return;
	marks->is_broken = true;
	marks->broken_ms = packet->head_byte == NO_END ? wall_ms : 0;
	marks->gap_ms += marks->wall_ms ? MAX(wall_ms - marks->wall_ms, 0) : 0;
}

static void follow_clock(struct marks *marks, const struct packet *packet, s64 wall_ms)
{
	s64 step_ns = packet->time_ns - marks->time_ns;
	s64 most_ns = MAX(JUMP_STEPS * marks->step_ns, marks->length_ns + LEAST_JUMP_NS);
	bool jumps = packet->head_byte != NO_END || step_ns < -MOST_BACK_NS ||
		     step_ns > MIN(most_ns, MOST_JUMP_NS);

	if (!jumps && step_ns <= 0)
		return;
	if (jumps)
		note_jump(marks, packet, wall_ms);
	else
		marks->media_ns += step_ns;
	marks->time_ns = packet->time_ns;
	marks->step_ns = packet->head_byte == NO_END ? MIN(MAX(step_ns, 0), MOST_JUMP_NS) : 0;
	marks->length_ns = (s64)MIN(packet->length_ns, (u64)MOST_JUMP_NS);
	marks->end_media_ms = (marks->media_ns + (marks->length_ns ?:
							  jumps	   ? 0 :
								     step_ns)) /
			      NS_PER_MS;
}

static bool reel_is_full(const struct marks *marks, const struct cut *cut)
{
	return cut->byte - marks->reel.byte >= marks->reel_size.bytes ||
	       cut->media_ms - marks->reel.media_ms >= marks->reel_size.ms;
}

/* For a packet that can be cut off. */
static void consider_cut(struct marks *marks, const struct packet *packet, struct mark *mark)
{
	struct cut *cut = &mark->cut;
	u64 key_gap_ms = cut->media_ms - marks->last_key.media_ms;

	cut->key = marks->is_broken || cut->byte - marks->last_key.byte >= MOST_KEY_GAP_BYTES ||
		   key_gap_ms >= (packet->key ? LEAST_KEY_GAP_MS : MOST_KEY_GAP_MS);
	mark->is_cut = cut->key || cut->media_ms - marks->last_cut.media_ms >= MOST_CUT_GAP_MS;
	if (mark->is_cut)
		marks->last_cut = *cut;
	if (cut->key)
		marks->last_key = *cut;
	if (!marks->is_broken && !(cut->key && reel_is_full(marks, cut)))
		return;
	mark->reel_byte = MIN(packet->head_byte, packet->byte);
	mark->begins_take = marks->is_broken;
	mark->has_head = packet->head_byte != NO_END;
	mark->gap_ms = marks->gap_ms;
	marks->reel = *cut;
	marks->is_broken = false;
	marks->gap_ms = 0;
}

void marks_add(struct marks *marks, const struct packet *packet, s64 wall_ms)
{
	struct mark mark = { .reel_byte = NO_END };

	if (!packet->is_filler) {
		follow_clock(marks, packet, wall_ms);
		marks->wall_ms = wall_ms;
	}
	mark.cut = (struct cut){ packet->byte, marks->media_ns / NS_PER_MS, wall_ms };
	if (packet->can_cut)
		consider_cut(marks, packet, &mark);
	/* Only whole reels are dropped, so they must go on ending. */
	if (packet->is_filler) {
		mark.reel_byte = packet->byte;
		marks->reel = mark.cut;
	}
	mark.round =
		MIN((mark.cut.media_ms - marks->reel.media_ms) / marks->round_ms, MOST_REEL_ROUNDS);
	if (!mark.is_cut && !packet->is_filler && mark.round == marks->round)
		return;
	marks->round = mark.round;
	marks->list = resize(marks->list, marks->count + 1, sizeof(*marks->list));
	marks->list[marks->count++] = mark;
}

void marks_drop(struct marks *marks, size_t count)
{
	marks->count -= count;
	if (count)
		memmove(marks->list, marks->list + count, marks->count * sizeof(*marks->list));
}
