// SPDX-License-Identifier: GPL-2.0
/*
 * A file's times are taken as a player takes them. Packets whose time is wrong, while those after
 * them go on with the old clock, are played in their turn. A clock that jumps for good, or that is
 * far from those of the tracks around it in the file, is put right. So is a lone long gap, which
 * at worst has the rest sent early.
 */
#include <math.h>

#include "base/error.h"
#include "media/timeline.h"

/* Steps beyond these are a splice or a wrap, which players play straight through. */
#define JUMP_FORWARD_S 10.0
#define JUMP_BACK_S 1.0
/* A gap of this length is not meant, and nor is a track that starts so long before the others. */
#define OFF_CLOCK_S 120.0
/* The steps of a slide show are within this factor of each other. */
#define LIKE_STEPS 8
/* A track that is this far behind the others has not merely been interleaved in long chunks. */
#define STRAGGLE_S 3.0
/* Frames that are put out of order differ by less than this, and no stray lasts longer. */
#define DISORDER_S 0.5
#define WINDOW_PACKETS 1024
/* A packet that is due exactly as a round ends counts for that round. */
#define ROUNDING_S 1e-6
/* The first frame that is shown is among so many packets. */
#define ORIGIN_PACKETS 2048

struct timeline_track {
	bool started;
	double offset_s; /* added to the file's times, to undo their jumps */
	double last_s; /* when its last packet was due */
	double next_s; /* when its next is expected */
	double step_s; /* from the packet before its last */
	double timely_s; /* when its last packet that kept up with the others was due */
};

struct timeline_need {
	u64 start_byte, end_byte;
};

struct timeline_mark {
	double due_s;
	struct timeline_need need;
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

/*
 * Playback starts with the first frame shown. What has a negative time only primes it,
 * unless the clock is one that wraps.
 */
static double origin_of(const struct timeline *timeline)
{
	return timeline->may_jump ? timeline->origin_s : fmax(timeline->origin_s, 0);
}

static double round_of(const struct timeline *timeline, double due_s)
{
	double since_s = due_s - origin_of(timeline) - ROUNDING_S;

	return floor(fmax(since_s, 0) * MS_PER_S / timeline->round_ms);
}

static double stated_time(const struct timeline_track *track, const struct packet_time *packet)
{
	return fmin(packet->decode_s, packet->show_s) + track->offset_s;
}

/* The time of a packet in the window, or NAN if it is of another track than @packet. */
static double waiting_time(const struct timeline *timeline, const struct packet_time *packet,
			   size_t index)
{
	const struct packet_time *later =
		&timeline->window[(timeline->first_waiting + index) % WINDOW_PACKETS];

	return later->track == packet->track ? stated_time(&timeline->tracks[later->track], later) :
					       NAN;
}

/* Whether its time has leapt, and its track leaps back soon afterwards. */
static bool is_stray(const struct timeline *timeline, const struct timeline_track *track,
		     const struct packet_time *packet)
{
	double stated_s = stated_time(track, packet), before_s = stated_s;
	bool early = stated_s < track->last_s - DISORDER_S;

	if (!track->started || !(early || stated_s > track->last_s + JUMP_BACK_S))
		return false;
	for (size_t i = 0; i < timeline->nr_waiting; i++) {
		double its_s = waiting_time(timeline, packet, i);

		if (isnan(its_s))
			continue;
		if (its_s >= track->last_s - DISORDER_S &&
		    (early ? its_s > before_s + DISORDER_S &&
				     its_s < track->last_s + JUMP_FORWARD_S :
			     its_s < stated_s - DISORDER_S))
			return true;
		before_s = its_s;
	}
	return false;
}

static bool are_alike(double one_s, double other_s)
{
	return one_s < LIKE_STEPS * other_s && other_s < LIKE_STEPS * one_s;
}

/* Whether it comes after a long step, as the packet before it did or the next one does. */
static bool is_slide(const struct timeline *timeline, const struct timeline_track *track,
		     const struct packet_time *packet)
{
	double stated_s = stated_time(track, packet), step_s = stated_s - track->last_s;
	double next_s = NAN;

	if (!track->started || step_s < JUMP_FORWARD_S)
		return false;
	for (size_t i = 0; i < timeline->nr_waiting && isnan(next_s); i++)
		next_s = waiting_time(timeline, packet, i);
	return are_alike(step_s, track->step_s) || are_alike(step_s, next_s - stated_s);
}

/*
 * Whether it is among the last before its track falls silent, and has come long after its time. A
 * demuxer holds those back until it sees what follows them, and no player waits for that.
 */
static bool is_straggler(const struct timeline *timeline, const struct timeline_track *track,
			 const struct packet_time *packet, double due_s)
{
	if (!track->started || due_s > timeline->latest_s - STRAGGLE_S ||
	    due_s > track->timely_s + JUMP_BACK_S)
		return false;
	for (size_t i = 0; i < timeline->nr_waiting; i++) {
		double its_s = waiting_time(timeline, packet, i);

		if (its_s > track->timely_s + JUMP_BACK_S &&
		    its_s < timeline->latest_s - JUMP_BACK_S)
			return false;
	}
	return true;
}

/* When the packets so far need the file from @byte on. */
static double time_of_place(const struct timeline *timeline, u64 byte)
{
	double due_s = timeline->latest_s;

	for (size_t i = 0; i < timeline->nr_marks; i++)
		if (timeline->marks[i].need.end_byte > byte)
			due_s = fmin(due_s, timeline->marks[i].due_s);
	for (u32 i = 0; i < timeline->nr_needs; i++)
		if (timeline->needs[i].end_byte > byte)
			return origin_of(timeline) + (double)i * timeline->round_ms / MS_PER_S;
	return due_s;
}

/* The time that a packet is given in a file whose clocks should not jump. */
static double steady_time(struct timeline *timeline, const struct timeline_track *track,
			  const struct packet_time *packet, double due_s)
{
	double placed_s;

	if (!timeline->started)
		return due_s < -OFF_CLOCK_S ? 0 : due_s;
	if (track->started && due_s < track->last_s - JUMP_FORWARD_S)
		return track->last_s;
	if (track->started && due_s < track->last_s + JUMP_FORWARD_S)
		return due_s;
	placed_s = time_of_place(timeline, packet->start_byte);
	if (track->started)
		placed_s = fmax(placed_s, track->last_s);
	if (due_s < placed_s + JUMP_FORWARD_S && due_s > timeline->origin_s - OFF_CLOCK_S)
		return due_s;
	if (!track->started || due_s > placed_s + OFF_CLOCK_S)
		timeline->off_clock_s = fmax(timeline->off_clock_s, fabs(due_s - placed_s));
	return placed_s;
}

/* The same where they may. A track that falls silent while the others play on has not jumped. */
static double spliced_time(const struct timeline *timeline, const struct timeline_track *track,
			   double due_s)
{
	double least_s = track->started ? track->next_s - JUMP_BACK_S :
					  timeline->latest_s - JUMP_FORWARD_S;

	if (timeline->started && (due_s < least_s || due_s > timeline->latest_s + JUMP_FORWARD_S))
		return timeline->latest_s;
	return due_s;
}

/* It puts the packet's own times right, or takes them away. */
static double due_time(struct timeline *timeline, struct timeline_track *track,
		       struct packet_time *packet)
{
	double stated_s = stated_time(track, packet), due_s;

	if (isnan(stated_s))
		return track->started ? track->next_s : timeline->latest_s;
	if (is_stray(timeline, track, packet)) {
		packet->show_s = NAN;
		packet->duration_s = fmin(packet->duration_s, DISORDER_S);
		return fmin(track->next_s, track->last_s + DISORDER_S);
	}
	if (is_slide(timeline, track, packet))
		return stated_s;
	due_s = timeline->may_jump ? spliced_time(timeline, track, stated_s) :
				     steady_time(timeline, track, packet, stated_s);
	track->offset_s += due_s - stated_s;
	return due_s;
}

static void note_need(struct timeline *timeline, struct timeline_mark mark)
{
	u32 round = (u32)fmin(round_of(timeline, mark.due_s), MAX_TITLE_ROUNDS);
	struct timeline_need *need;

	for (; timeline->nr_needs <= round; timeline->nr_needs++) {
		timeline->needs = grow(timeline->needs, timeline->nr_needs, sizeof(*need));
		timeline->needs[timeline->nr_needs] = (struct timeline_need){ UINT64_MAX };
	}
	need = &timeline->needs[round];
	need->start_byte = MIN(need->start_byte, mark.need.start_byte);
	need->end_byte = MAX(need->end_byte, mark.need.end_byte);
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

static struct packet_time take_oldest(struct timeline *timeline)
{
	size_t index = timeline->first_waiting;

	timeline->first_waiting = (index + 1) % WINDOW_PACKETS;
	timeline->nr_waiting--;
	return timeline->window[index];
}

static void place_oldest(struct timeline *timeline)
{
	struct packet_time packet = take_oldest(timeline);
	struct timeline_track *track = find_track(timeline, packet.track);
	bool timed = !isnan(packet.decode_s) || !isnan(packet.show_s);
	double due_s = due_time(timeline, track, &packet);
	double show_s = fmax(due_s, packet.show_s + track->offset_s);

	/* Packets that come before any clock are needed from the start. */
	if (!is_straggler(timeline, track, &packet, due_s))
		add_mark(timeline,
			 (struct timeline_mark){ due_s, { packet.start_byte, packet.end_byte } });
	if (due_s > timeline->latest_s - STRAGGLE_S || !track->started)
		track->timely_s = due_s;
	track->step_s = track->started ? due_s - track->last_s : 0;
	track->last_s = due_s;
	track->next_s = due_s + packet.duration_s;
	timeline->end_s = fmax(timeline->end_s, show_s + packet.duration_s);
	track->started = timed || timeline->started || !timeline->may_jump;
	if (!track->started)
		return;
	if (!timeline->settled)
		timeline->origin_s = timeline->started ? fmin(timeline->origin_s, show_s) : show_s;
	timeline->latest_s = timeline->started ? fmax(timeline->latest_s, due_s) : due_s;
	timeline->started = true;
}

void timeline_add(struct timeline *timeline, const struct packet_time *packet)
{
	if (!timeline->window)
		timeline->window = allocate(WINDOW_PACKETS, sizeof(*packet));
	if (timeline->nr_waiting == WINDOW_PACKETS)
		place_oldest(timeline);
	timeline->window[(timeline->first_waiting + timeline->nr_waiting++) % WINDOW_PACKETS] =
		*packet;
}

void timeline_end(struct timeline *timeline)
{
	while (timeline->nr_waiting)
		place_oldest(timeline);
}

int timeline_sequence(struct timeline *timeline, u64 file_bytes, struct sequence *sequence)
{
	double last = round_of(timeline, timeline->latest_s);
	u64 sent = 0;
	u32 i;

	if (last >= MAX_TITLE_ROUNDS)
		return fail(
			"its timestamps span more than %u rounds; 'exedra add --rate' ignores them",
			MAX_TITLE_ROUNDS);
	settle(timeline);
	note_need(timeline,
		  (struct timeline_mark){ timeline->latest_s, { file_bytes, file_bytes } });
	sequence->rounds = (u32)last + 1;
	sequence->round_bytes = allocate(sequence->rounds, sizeof(u32));
	for (i = 0; i < sequence->rounds; i++) {
		const struct timeline_need *need = &timeline->needs[i];
		u64 bytes = MAX(MIN(need->end_byte, file_bytes), sent) - sent;

		timeline->most_behind =
			MAX(timeline->most_behind, sent - MIN(sent, need->start_byte));
		if (bytes > UINT32_MAX)
			break;
		sequence->round_bytes[i] = bytes;
		sent += bytes;
	}
	if (i == sequence->rounds)
		return 0;
	free(sequence->round_bytes);
	return fail("it needs over 4G in one round; 'exedra add --rate' ignores its timestamps");
}

void timeline_free(struct timeline *timeline)
{
	free(timeline->tracks);
	free(timeline->marks);
	free(timeline->needs);
	free(timeline->window);
}
