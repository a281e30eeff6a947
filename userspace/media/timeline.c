// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/error.h"
#include "media/timeline.h"

/* Steps beyond these are a splice or a wrap, which players play straight through. */
#define JUMP_FORWARD_S 10.0
#define JUMP_BACK_S 1.0
/* A packet that is due exactly as a round ends counts for that round. */
#define ROUNDING_S 1e-6
/* The first frame that is shown is among so many packets. */
#define ORIGIN_PACKETS 2048

struct timeline_track {
	bool started;
	double offset_s; /* added to the file's times, to undo their jumps */
	double next_s; /* when its next packet is expected */
};

struct timeline_mark {
	double due_s;
	u64 end_byte;
};

static struct timeline_track *find_track(struct timeline *timeline, u32 index)
{
	for (; timeline->nr_tracks <= index; timeline->nr_tracks++) {
		timeline->tracks =
			grow(timeline->tracks, timeline->nr_tracks, sizeof(*timeline->tracks));
		timeline->tracks[timeline->nr_tracks] = (struct timeline_track){};
	}
	return &timeline->tracks[index];
}

static double due_time(struct timeline *timeline, struct timeline_track *track,
		       const struct packet_time *packet)
{
	double expected_s = track->started ? track->next_s : timeline->latest_s;
	double due_s = fmin(packet->decode_s, packet->show_s) + track->offset_s;
	double back_s = track->started ? JUMP_BACK_S : JUMP_FORWARD_S;

	if (isnan(due_s))
		return expected_s;
	if (!timeline->may_jump || !timeline->started)
		return due_s;
	if (!packet->continuous)
		return timeline->latest_s;
	/* A track that falls silent while the others play on has not jumped. */
	if (due_s < expected_s - back_s || due_s > timeline->latest_s + JUMP_FORWARD_S) {
		track->offset_s += timeline->latest_s - due_s;
		return timeline->latest_s;
	}
	return due_s;
}

/*
 * Playback starts with the first frame shown. What has a negative time only primes it,
 * unless the clock is one that wraps.
 */
static double round_of(const struct timeline *timeline, double due_s)
{
	double origin_s = timeline->may_jump ? timeline->origin_s : fmax(timeline->origin_s, 0);
	double since_s = due_s - origin_s - ROUNDING_S;

	return floor(fmax(since_s, 0) * MS_PER_S / timeline->round_ms);
}

static void note_need(struct timeline *timeline, struct timeline_mark mark)
{
	u32 round = (u32)fmin(round_of(timeline, mark.due_s), MAX_TITLE_ROUNDS);

	for (; timeline->nr_needed <= round; timeline->nr_needed++) {
		timeline->needed = grow(timeline->needed, timeline->nr_needed, sizeof(u64));
		timeline->needed[timeline->nr_needed] = 0;
	}
	timeline->needed[round] = MAX(timeline->needed[round], mark.end_byte);
}

/* From here on, memory grows with the title's rounds and not with its packets. */
static void settle(struct timeline *timeline)
{
	timeline->settled = true;
	for (size_t i = 0; i < timeline->nr_marks; i++)
		note_need(timeline, timeline->marks[i]);
	timeline->nr_marks = 0;
}

static void add_mark(struct timeline *timeline, struct timeline_mark mark)
{
	if (!timeline->settled && timeline->started && timeline->nr_marks >= ORIGIN_PACKETS)
		settle(timeline);
	if (timeline->settled) {
		note_need(timeline, mark);
		return;
	}
	timeline->marks = grow(timeline->marks, timeline->nr_marks, sizeof(*timeline->marks));
	timeline->marks[timeline->nr_marks++] = mark;
}

void timeline_add(struct timeline *timeline, const struct packet_time *packet)
{
	struct timeline_track *track = find_track(timeline, packet->track);
	double due_s = due_time(timeline, track, packet);
	double show_s = fmax(due_s, packet->show_s + track->offset_s);
	bool timed = !isnan(packet->decode_s) || !isnan(packet->show_s);

	/* Packets that come before any clock are needed from the start. */
	add_mark(timeline, (struct timeline_mark){ due_s, packet->end_byte });
	track->next_s = due_s + packet->duration_s;
	timeline->end_s = fmax(timeline->end_s, show_s + packet->duration_s);
	track->started = timed || timeline->started || !timeline->may_jump;
	if (!packet->continuous || !track->started)
		return;
	if (!timeline->settled)
		timeline->origin_s = timeline->started ? fmin(timeline->origin_s, show_s) : show_s;
	timeline->latest_s = timeline->started ? fmax(timeline->latest_s, due_s) : due_s;
	timeline->started = true;
}

int timeline_sequence(struct timeline *timeline, u64 file_bytes, struct sequence *sequence)
{
	double last = round_of(timeline, timeline->latest_s);
	u64 sent = 0;
	u32 i;

	if (last >= MAX_TITLE_ROUNDS)
		return fail("its timestamps span more than %u rounds; give --rate to ignore them",
			    MAX_TITLE_ROUNDS);
	settle(timeline);
	note_need(timeline, (struct timeline_mark){ timeline->latest_s, file_bytes });
	sequence->rounds = (u32)last + 1;
	sequence->round_bytes = allocate(sequence->rounds, sizeof(u32));
	for (i = 0; i < sequence->rounds; i++) {
		u64 bytes = MAX(MIN(timeline->needed[i], file_bytes), sent) - sent;

		if (bytes > UINT32_MAX)
			break;
		sequence->round_bytes[i] = bytes;
		sent += bytes;
	}
	if (i == sequence->rounds)
		return 0;
	free(sequence->round_bytes);
	return fail("it needs over 4G in one round; " HOW_TO_REMUX);
}

void timeline_free(struct timeline *timeline)
{
	free(timeline->tracks);
	free(timeline->marks);
	free(timeline->needed);
}
