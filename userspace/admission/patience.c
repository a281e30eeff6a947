// SPDX-License-Identifier: GPL-2.0
/*
 * A scan reads a little and leaves, and a copy takes all that it is given. Only a player reads on at
 * about the title's own pace. It may fill a deep buffer first, but while it does so it needs no promise.
 */
#include "admission/patience.h"
#include "admission/stream.h"

/* A player takes at most so many rounds of its title in one, once its buffer is full. */
#define MOST_SPEED 2
/* A copy may be held up by its destination. So a reader is watched for a round longer for each so many that it has in hand. */
#define LEAD_PER_CALM_ROUND 8
#define MOST_CALM_ROUNDS 8
/* One that slack keeps slow for so long is better off with a seat, whatever it is. */
#define SLOW_ROUNDS 3
/* Sound may be read for minutes before it comes to more than a look. */
#define LONGEST_LOOK_ROUNDS 10
/* A server of media opens the file anew for each range that its client asks for. */
#define LEAST_REOPENINGS 2

static bool has_left(const struct stream *stream)
{
	return LIST_EMPTY(&stream->cursors) && stream->reopenings < LEAST_REOPENINGS;
}

static u32 rounds_since(const struct stream *stream, u64 byte)
{
	const struct descriptor *desc = stream_desc(stream);

	return descriptor_round_of(desc, MIN(stream->position, desc->bytes - 1)) -
	       descriptor_round_of(desc, MIN(byte, desc->bytes - 1));
}

bool patience_sees_player(const struct admission *admission, struct stream *stream)
{
	u64 age = (admission->now_ns - stream->opened_ns) / admission->round_ns, played, lead;
	u64 taken = MIN(stream->taken_bytes[0], stream->position);

	if (!stream->unproven || !age || has_left(stream) || stream_desc(stream)->unscheduled ||
	    stream_track(stream))
		return false;
	if (stream_is_starved(stream) ||
	    rounds_since(stream, stream->position - taken) > MOST_SPEED)
		stream->calm_rounds = 0;
	else
		stream->calm_rounds++;
	if (stream->position - stream->first_byte <= MOST_LOOKED_BYTES &&
	    (age < LONGEST_LOOK_ROUNDS || !taken))
		return false;
	played = rounds_since(stream, stream->first_byte);
	lead = played - MIN(played, age);
	return stream->calm_rounds > MIN(lead / LEAD_PER_CALM_ROUND, MOST_CALM_ROUNDS - 1) ||
	       (age >= SLOW_ROUNDS && played <= MOST_SPEED * age);
}
