// SPDX-License-Identifier: GPL-2.0
/* Who is watching, as the status tells it. */
#include "admission/party.h"
#include "admission/stream.h"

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
	if (stream->lease)
		return VIEWER_PLAYING;
	if (!stream->viewing)
		return stream->patient && stream->continued ? VIEWER_COPYING : VIEWER_LOOKING;
	return stream->standing == STANDING_GUEST || is_paused(admission, stream) ? VIEWER_PAUSED :
										    VIEWER_PLAYING;
}

u32 admission_playing(const struct admission *admission)
{
	const struct stream *stream;
	u32 count = admission->leases.counts[LEASE_WATCHING];

	TAILQ_FOREACH(stream, &admission->streams, link)
		count += state_of(admission, stream) == VIEWER_PLAYING && !stream->lease &&
			 !stream->seat.holder.accompanies;
	return count;
}

u32 admission_patient_readers(const struct admission *admission, bool promised)
{
	const struct stream *stream;
	u32 count = 0;

	TAILQ_FOREACH(stream, &admission->streams, link)
		if (stream->standing == STANDING_SEATED)
			count += stream->patient && promised;
		else
			count += stream->patient && !promised && !stream->heir &&
				 !LIST_EMPTY(&stream->cursors);
	return count;
}

/* A seek that has yet to take over its seat, the request that it left, or a viewer's look at an index. */
static bool repeats_viewer(struct admission *admission, const struct stream *stream)
{
	if (stream->standing == STANDING_SEATED || stream->lease)
		return false;
	if (!stream->viewing)
		return stream->serves_viewer || party_find_viewer(admission, stream->party);
	return stream->session && party_seats_session(admission, stream->party, stream->session) &&
	       (stream->heir || stream->standing == STANDING_GUEST);
}

u32 admission_viewers(struct admission *admission, struct viewer_report *reports, u32 most)
{
	const struct stream *stream;
	u32 count = 0;

	TAILQ_FOREACH(stream, &admission->streams, link) {
		if ((stream->standing == STANDING_GUEST && LIST_EMPTY(&stream->cursors)) ||
		    stream->seat.holder.accompanies || repeats_viewer(admission, stream))
			continue;
		if (count < most)
			reports[count] = (struct viewer_report){
				stream->title,
				state_of(admission, stream),
				stream->position,
				stream->standing == STANDING_SEATED || stream->lease,
				stream->patient,
				stream->party,
				stream_is_starved(stream) ?
					0 :
					admission->now_ns -
						MIN(admission->now_ns, stream->active_ns)
			};
		count++;
	}
	return count;
}
