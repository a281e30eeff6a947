// SPDX-License-Identifier: GPL-2.0
#include "admission/party.h"
#include "admission/segments.h"

/* The most that sockets are taken to hold unread, or a player to skip, in rounds of the title. */
#define NEAR_ROUNDS 8
/* Requests that run side by side may arrive out of order by this many of their own lengths. */
#define MOST_GAP_REQUESTS 4
/* They are read in order, so one that starts further on than this is a stream of its own. */
#define MOST_BESIDE_BYTES (16 * MIB)

/* It and those after it, newest first, that have the same @party. */
static struct stream *first_of(struct stream *stream, u64 party)
{
	while (stream && stream->party != party)
		stream = LIST_NEXT(stream, party_link);
	return stream;
}

#define for_each_in_party(stream, admission, key) \
	for ((stream) = first_of(LIST_FIRST(&(admission)->parties[(key) % BUCKETS]), key); \
	     (stream); (stream) = first_of(LIST_NEXT(stream, party_link), key))

void party_join(struct admission *admission, struct stream *stream)
{
	LIST_INSERT_HEAD(&admission->parties[stream->party % BUCKETS], stream, party_link);
}

void party_leave(struct stream *stream)
{
	LIST_REMOVE(stream, party_link);
}

bool party_overlaps(const struct stream *stream, const struct request *request)
{
	const struct cursor *cursor;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (request->first_byte < cursor->end_byte && cursor->position < request->end_byte)
			return true;
	return false;
}

static u64 apart(u64 one, u64 other)
{
	return MAX(one, other) - MIN(one, other);
}

static bool runs_beside(const struct stream *stream, const struct request *request)
{
	u64 bytes = request->end_byte - request->first_byte;

	return request->first_byte >= stream->position &&
	       request->first_byte - stream->position <= MOST_BESIDE_BYTES &&
	       (request->first_byte == stream->asked_end ||
		(request->end_byte < stream_desc(stream)->bytes &&
		 request->first_byte <= stream->asked_end + MOST_GAP_REQUESTS * bytes));
}

/* One person has one seat, so a connection that has served another seat is someone else's. */
static bool is_anothers(const struct stream *stream, const struct line *line)
{
	return line && line->stream && line->stream != stream &&
	       line->stream->party == stream->party && stream->standing == STANDING_SEATED &&
	       line->stream->standing == STANDING_SEATED;
}

/* Whether its client has given up its last request, or may be about to. */
static bool may_skip(const struct stream *stream)
{
	const struct cursor *cursor = LIST_FIRST(&stream->cursors);

	if (!cursor)
		return stream->broke_off;
	return stream->viewing && !LIST_NEXT(cursor, link) &&
	       stream->client->waiting < MOST_WAITING;
}

/* ffmpeg looks into the first segment, and then asks for it again. A second person asks for the manifest. */
static bool starts_again(const struct stream *stream, const struct request *request)
{
	if (!stream_has_segments(stream) || request->first_byte != stream->first_byte ||
	    stream->continued || stream->entrance_ns)
		return false;
	if (!LIST_EMPTY(&stream->cursors))
		return may_skip(stream) && stream->clock.running;
	return LIST_EMPTY(&stream->lines) || (request->line && request->line->stream == stream);
}

/* How far @request is from where @stream would go on, or UINT64_MAX if it cannot be its. */
static u64 distance(const struct stream *stream, const struct request *request)
{
	u64 byte = request->first_byte, bytes = apart(byte, stream->position);
	u64 near = descriptor_mean_bytes(stream_desc(stream), NEAR_ROUNDS);
	bool idle = LIST_EMPTY(&stream->cursors);

	/* A mount keeps a connection for each place that it reads, until the file is closed. */
	if (request->patient && !party_is_out_of_sight(stream))
		return idle && !bytes && request->line && request->line->stream == stream ?
			       0 :
			       UINT64_MAX;
	if (!idle && !party_overlaps(stream, request)) {
		if (!runs_beside(stream, request) || is_anothers(stream, request->line))
			return UINT64_MAX;
		/* One who reconnects for the rest may happen to start where another's range ends. */
		if (request->end_byte == stream_desc(stream)->bytes)
			return near;
		return 1 + apart(byte, stream->asked_end);
	}
	/* One that is waiting on another connection may be that of someone who is in step. */
	if (idle && !bytes)
		return LIST_EMPTY(&stream->lines) ||
				       (request->line && request->line->stream == stream) ?
			       0 :
			       near;
	if (starts_again(stream, request))
		return 2 * near;
	if (!byte || byte < stream->first_byte || bytes > near || !may_skip(stream))
		return UINT64_MAX;
	/* One that is still being read is the last choice. */
	return idle ? bytes : near + bytes;
}

/* Of people who are in step, each is known by their connection, or else has waited longest. */
static bool is_likelier(const struct stream *stream, const struct stream *other,
			const struct line *line)
{
	if (line && (line->stream == stream || line->stream == other))
		return line->stream == stream;
	return stream->active_ns < other->active_ns;
}

struct stream *party_find_continued(struct admission *admission, const struct request *request,
				    const struct playable *title)
{
	struct stream *stream, *nearest = NULL;
	u64 least = UINT64_MAX;

	for_each_in_party(stream, admission, request->party) {
		u64 bytes = distance(stream, request);

		if (stream->title != title || stream->seat.holder.interface != request->interface)
			continue;
		if (bytes < least ||
		    (bytes == least && nearest && is_likelier(stream, nearest, request->line))) {
			nearest = stream;
			least = bytes;
		}
	}
	/* A rendition's head is no part of the viewing. */
	if (request->end_byte <= title->desc->bundle.head_bytes)
		return NULL;
	/* Among several people, one who asks for what another is reading has more likely sought there. */
	if (nearest && party_overlaps(nearest, request) &&
	    party_count(admission, request->party).viewers > 1)
		return NULL;
	return nearest;
}

bool party_is_out_of_sight(const struct stream *stream)
{
	return LIST_EMPTY(&stream->cursors) && LIST_EMPTY(&stream->lines);
}

bool party_has_left(const struct stream *stream)
{
	return LIST_EMPTY(&stream->cursors) &&
	       (stream->broke_off || (stream->segments.keeps_lines && LIST_EMPTY(&stream->lines)));
}

static enum departure departure_of(const struct admission *admission, const struct stream *left,
				   const struct stream *stream, const struct line *line,
				   bool watches)
{
	bool idle = LIST_EMPTY(&left->cursors);
	/* Two renditions that both go on are both being read, even over one connection. */
	bool goes_on = stream_has_segments(stream) && stream->continued;

	if (party_has_left(left) || (idle && !goes_on && line && line->stream == left))
		return DEPARTURE_SURE;
	if (idle && !stream->asked_end && segments_follow_on(stream, left))
		return DEPARTURE_SURE;
	if (watches && stream->named && stream->opened_ns >= left->opened_ns)
		return DEPARTURE_SURE;
	return watches && stream_is_quiet(admission, left, stream_quiet_ns(left)) ?
		       DEPARTURE_QUIET :
		       DEPARTURE_NONE;
}

/* Of the party's other viewings that have a seat, or of those that have none. */
static struct stream *find_left(struct admission *admission, const struct stream *stream,
				const struct line *line, bool watches, bool seated,
				enum departure *departure)
{
	struct stream *other, *found = NULL;

	*departure = DEPARTURE_NONE;
	for_each_in_party(other, admission, stream->party) {
		enum departure its = departure_of(admission, other, stream, line, watches);

		if (other != stream && other->viewing &&
		    (other->standing == STANDING_SEATED) == seated &&
		    (!found || its > *departure ||
		     (its == *departure && other->active_ns > found->active_ns))) {
			*departure = its;
			found = other;
		}
	}
	return found;
}

struct stream *party_find_seated(struct admission *admission, const struct stream *stream,
				 const struct line *line, bool watches, enum departure *departure)
{
	return find_left(admission, stream, line, watches, true, departure);
}

struct stream *party_find_unseated(struct admission *admission, const struct stream *stream,
				   const struct line *line, bool watches, enum departure *departure)
{
	return find_left(admission, stream, line, watches, false, departure);
}

struct stream *party_find_heir(struct admission *admission, const struct stream *seated,
			       bool or_paused)
{
	struct stream *stream;

	for_each_in_party(stream, admission, seated->party)
		if (stream->standing == STANDING_WAITING ||
		    (stream->heir &&
		     (!LIST_EMPTY(&stream->cursors) || (or_paused && !LIST_EMPTY(&stream->lines)))))
			break;
	return stream;
}

struct stream *party_find_idle_heir(struct admission *admission, u64 party)
{
	struct stream *stream, *oldest = NULL;

	for_each_in_party(stream, admission, party)
		if (stream->heir && LIST_EMPTY(&stream->cursors))
			oldest = stream;
	return oldest;
}

struct stream *party_find_viewer(struct admission *admission, u64 party)
{
	struct stream *stream;

	for_each_in_party(stream, admission, party)
		if (stream->viewing)
			break;
	return stream;
}

bool party_seats_session(struct admission *admission, u64 party, u64 session)
{
	const struct stream *stream;

	for_each_in_party(stream, admission, party)
		if (stream->standing == STANDING_SEATED && stream->session == session)
			break;
	return stream;
}

bool party_is_alone_with_title(struct admission *admission, const struct stream *stream)
{
	const struct stream *other;

	for_each_in_party(other, admission, stream->party)
		if (other != stream && other->title == stream->title && other->viewing &&
		    !party_has_left(other) &&
		    !(other->entrance_ns && other->standing != STANDING_SEATED &&
		      party_is_out_of_sight(other)))
			break;
	return !other;
}

void party_note_entrance(struct admission *admission, u64 party)
{
	struct stream *stream;

	for_each_in_party(stream, admission, party)
		stream->entrance_ns = admission->now_ns;
}

bool party_plays(struct admission *admission, u64 party, const struct playable *title)
{
	struct stream *stream;

	for_each_in_party(stream, admission, party)
		if (stream->title == title && stream->viewing &&
		    (!stream_has_segments(stream) ||
		     ((stream->continued || stream->inherited) && !stream->entrance_ns)))
			break;
	return stream;
}

struct headcount party_count(struct admission *admission, u64 party)
{
	struct headcount count = {};
	struct stream *stream;

	for_each_in_party(stream, admission, party) {
		count.streams++;
		count.let_in += stream->viewing || stream_desc(stream)->unscheduled;
		count.heirs += stream->heir;
		count.viewers += stream->standing != STANDING_GUEST;
	}
	return count;
}
