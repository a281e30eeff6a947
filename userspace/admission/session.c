// SPDX-License-Identifier: GPL-2.0
/*
 * A session is one person watching one title: a seat, and the streams that it passes through.
 * Requests that may be one person's have the same party, and each is one of these:
 *
 *  - It goes on from where a stream of its party has got to, or from near there, and joins that
 *    stream. If it overlaps a request that then stays open, it is moved out again as an heir.
 *  - A stream of its party has a seat and has broken off. That is a seek: a new stream takes the seat.
 *  - A stream of its party has a seat and is still open. Many players open the new
 *    connection before they close the old, so the new stream is an heir. It is served at once, and
 *    gets the seat when the other stops. If both go on they are two people, and it waits for its own.
 *  - Its party had a seat until a long pause, or is waiting for one. It is served, and waits too.
 *  - It is a small range, or of a file with no schedule, and is served from slack with no seat.
 *  - It is a newcomer, who gets a seat or is refused.
 *
 * A patient reader is served from slack until patience.h takes it for a player, and then waits for a seat.
 *
 * A recording is many titles, and its viewer has one lease for all their streams, which stay guests.
 *
 * A package has a party for each track, so a switch of rendition is a seek. Its first segment makes a
 * viewing, however small it is, and entrance.h lets that in. What has no timing is a look.
 */
#include <assert.h>

#include "admission/bookmarks.h"
#include "admission/budget.h"
#include "admission/cursor.h"
#include "admission/entrance.h"
#include "admission/party.h"
#include "admission/patience.h"
#include "admission/refusals.h"
#include "admission/session.h"
#include "admission/standing.h"
#include "admission/stream.h"

/* A stream that has read this much is a run of ranges. */
#define LEAST_RUN_BYTES (256 * KIB)
/* A run is a viewing once it has asked for more than this in all. */
#define MOST_RUN_BYTES MIB
/* Each seat of a client may seek this often, with a burst of so long. */
#define SEEK_GAP_NS (4 * NS_PER_S)
#define SEEK_BURST_NS (20 * NS_PER_S)
/* A seek beyond that has no rank until it has lasted this long. */
#define HASTY_NS (300 * NS_PER_MS)
/* A player that has had its answer closes the request that it has left within this long. */
#define OVERLAP_NS (300 * NS_PER_MS)
/* An heir keeps a seat's rank for this long after it could have inherited from a stream that went quiet. */
#define HEIR_NS (2 * NS_PER_S)
/* A player asks for its first segment within this long of its manifest. */
#define ENTERING_NS (10 * NS_PER_S)
/* However long its last range lasts, a client with no connection has left after this. */
#define MOST_LINGER_NS (10 * NS_PER_S)
/* Of those who wait, so many are tried against the calendar in one round. */
#define MOST_TRIES 16

/* A request from where a stream stopped goes on with it. */
static void recall(struct admission *admission, struct stream *stream)
{
	struct bookmark mark;

	if (!bookmarks_take(admission->bookmarks, stream->party, stream->first_byte,
			    admission->now_ns, &mark))
		return;
	stream->first_byte = mark.first_byte;
	stream->viewing = mark.viewing;
	stream->counted = mark.viewing;
	stream->session = mark.session;
	stream->continued = true;
}

static bool is_young(const struct admission *admission, const struct stream *stream)
{
	return admission->now_ns < stream->opened_ns + stream_quiet_ns(stream) + HEIR_NS;
}

static bool is_viewing(const struct stream *stream, const struct request *request)
{
	bool run = request->first_byte - stream->first_byte >= LEAST_RUN_BYTES;

	if (stream_desc(stream)->unscheduled || stream->unproven)
		return false;
	if (stream_has_segments(stream))
		return stream->viewing ||
		       request->end_byte > stream_desc(stream)->bundle.head_bytes;
	/* A title that one look would fetch whole is not refused for coming in several. */
	if (stream_desc(stream)->bytes <= MOST_LOOKED_BYTES)
		return stream->viewing;
	return stream->viewing ||
	       request->end_byte - stream->first_byte > (run ? MOST_RUN_BYTES : MOST_LOOKED_BYTES);
}

/* The end of a title is promised like the rest if there is room, though it is never refused. */
static bool plays_the_end(const struct stream *stream, const struct request *request)
{
	const struct descriptor *desc = stream_desc(stream);

	return !desc->unscheduled && !stream->unproven && request->end_byte == desc->bytes &&
	       (!request->first_byte ||
		descriptor_round_of(desc, request->first_byte) + PLAYER_WAIT_ROUNDS <
			desc->sequence.rounds);
}

/* A client that jumps about without end must not crowd out the seeks of others. */
static void pace_seeks(struct admission *admission, struct stream *stream)
{
	struct client *client = stream->client;

	if (client->seeks_paid_ns >= admission->now_ns + SEEK_BURST_NS)
		stream->promised_ns = admission->now_ns + HASTY_NS;
	else
		client->seeks_paid_ns = MAX(client->seeks_paid_ns, admission->now_ns) +
					SEEK_GAP_NS / MAX(client->seats, 1);
}

/*
 * Whether its address may have one more that waits for a seat. Every player starts at byte 0, so
 * a request from there is mostly a newcomer's, and those must not use up the tries of seeks.
 */
static bool has_a_try(const struct stream *stream)
{
	const struct client *client = stream->client;

	return client->waiting < MOST_WAITING + (stream_starts_within(stream) ? client->seats : 0);
}

/* Some players begin by reading a little of every rendition, each on a connection of its own. */
static bool samples_rendition(struct admission *admission, const struct stream *stream)
{
	return stream_has_segments(stream) && !stream_starts_within(stream) &&
	       party_is_alone_with_title(admission, stream);
}

/* In a package, a second person shows themselves by asking for the manifest while the first is connected. */
static bool may_start_again(const struct admission *admission, const struct stream *seated)
{
	return party_is_out_of_sight(seated) ||
	       admission->now_ns > MAX(seated->entrance_ns, seated->opened_ns) + ENTERING_NS ||
	       (seated->inherited && !seated->entrance_ns);
}

/*
 * Whether @stream may be a seek from @seated. It is taken to go back to byte 0 only if it has
 * jumped before, and its party is not known to be several people.
 */
static bool may_be_seek(const struct admission *admission, const struct stream *stream,
			const struct stream *seated, enum departure departure,
			struct headcount count)
{
	if (!seated || (stream->continued && (stream->viewing || departure != DEPARTURE_QUIET)))
		return false;
	if (stream->named)
		return true;
	if (stream_starts_within(stream))
		return has_a_try(stream);
	/* A package's tracks and renditions all start again at once, so their tries are counted by the party. */
	if (stream_has_segments(stream))
		return may_start_again(admission, seated) && count.viewers == count.heirs + 1 &&
		       count.heirs < MOST_WAITING;
	return has_a_try(stream) && seated->inherited && count.viewers == 1;
}

/* Whether @stream is, or probably is, that of someone who was let in and has no seat now. */
static bool follows_unseated(struct admission *admission, struct stream *stream,
			     const struct request *request)
{
	bool watches = is_viewing(stream, request);
	struct bookmark mark;
	enum departure departure;
	struct stream *left =
		party_find_unseated(admission, stream, request->line, watches, &departure);

	if (departure == DEPARTURE_SURE) {
		standing_pass_person(admission, left, stream);
		if (LIST_EMPTY(&left->cursors))
			standing_end_stream(admission, left);
		return true;
	}
	if (!watches || !stream_starts_within(stream) || !has_a_try(stream) || admission->draining)
		return false;
	if (left)
		stream->session = left->session;
	if (left ||
	    !bookmarks_take_viewing(admission->bookmarks, stream->party, admission->now_ns, &mark))
		return left;
	stream->session = mark.session;
	stream->counted = true;
	return true;
}

/* A player of segments leaves no sign of a seek, so each further seek takes the last one's try. */
static void give_up_idle_try(struct admission *admission, const struct stream *stream)
{
	struct stream *heir = party_find_idle_heir(admission, stream->party);

	if (heir && (stream_starts_within(stream) || heir->entrance_ns) &&
	    (!has_a_try(stream) || party_count(admission, stream->party).heirs >= MOST_WAITING))
		standing_set(admission, heir, STANDING_GUEST);
}

/* A rendition that has been left is kept for a while. If it goes on as well, there are two readers. */
static void forget_left(struct admission *admission, struct stream *left,
			const struct stream *stream)
{
	if (LIST_EMPTY(&left->cursors) &&
	    (left->broke_off || left->title == stream->title || !stream_has_segments(left)))
		standing_end_stream(admission, left);
}

/*
 * A playlist, a key or a rendition's head. A viewer cannot switch without them, so theirs have the
 * first rank. So has a manifest that was not refused.
 */
static enum verdict place_look_at_package(struct admission *admission, struct stream *stream,
					  const struct request *request)
{
	const struct stream *viewer =
		party_find_viewer(admission,
				  party_of_track(stream->party, stream_track(stream), TRACK_MAIN));

	if (admission->draining && !viewer)
		return standing_refuse_draining();
	stream->serves_viewer = (viewer || request->enters) &&
				request->end_byte - request->first_byte <= MOST_LOOKED_BYTES;
	stream->session = viewer ? viewer->session : 0;
	admission->counters.small_ranges++;
	return VERDICT_SERVED;
}

/* Finds a guest a seat or a place among those who wait, unless it can do without. */
static enum verdict place(struct admission *admission, struct stream *stream,
			  const struct request *request)
{
	enum verdict verdict = VERDICT_UNAVAILABLE;
	enum departure departure;
	struct stream *seated = party_find_seated(admission, stream, request->line,
						  is_viewing(stream, request), &departure);
	struct headcount count = party_count(admission, stream->party);
	bool seeks = may_be_seek(admission, stream, seated, departure, count), known, expected;

	if ((seeks && count.heirs < MOST_WAITING) ||
	    (seated &&
	     (samples_rendition(admission, stream) ||
	      (stream_has_segments(stream) && stream->viewing && is_young(admission, stream))))) {
		stream->heir = true;
		stream->session = seated->session;
	}
	if (departure == DEPARTURE_SURE || (seeks && stream->heir))
		pace_seeks(admission, stream);
	if (seated && departure == DEPARTURE_SURE) {
		if (seated->client != stream->client && standing_is_limited(admission, stream))
			return VERDICT_LIMITED;
		standing_pass_seat(admission, seated, stream);
		forget_left(admission, seated, stream);
		return VERDICT_SERVED;
	}
	expected = entrance_is_expected(admission, stream);
	stream->counted |= expected;
	known = stream->viewing || stream->patient || expected || stream->heir || seeks ||
		(seated && stream->named) ||
		((stream_starts_within(stream) || !seated) &&
		 follows_unseated(admission, stream, request));
	if (!stream->heir && !(seated && stream->named) &&
	    (is_viewing(stream, request) || plays_the_end(stream, request)))
		verdict = stream_has_segments(stream) && !known ?
				  entrance_apply(admission, stream, request) :
				  standing_apply(admission, stream);
	if (verdict == VERDICT_SERVED)
		return verdict;
	if (!is_viewing(stream, request)) {
		if (admission->draining && !stream->heir)
			return standing_refuse_draining();
		admission->counters.small_ranges++;
		return VERDICT_SERVED;
	}
	if (!known)
		return verdict;
	stream->viewing = true;
	standing_set(admission, stream, STANDING_WAITING);
	return VERDICT_SERVED;
}

/* Long enough for the player to play the range, and to ask for the next. */
static u64 linger_for(const struct admission *admission, const struct stream *stream,
		      const struct request *request)
{
	const struct descriptor *desc = stream_desc(stream);
	u64 rounds = descriptor_round_of(desc, request->end_byte - 1) -
		     descriptor_round_of(desc, request->first_byte) + PLAYER_WAIT_ROUNDS + 1;

	if (stream_has_segments(stream))
		return stream_quiet_ns(stream);
	return MIN(MAX(rounds * admission->round_ns, QUIET_NS), MOST_LINGER_NS);
}

enum verdict session_open(struct admission *admission, const struct request *request,
			  struct playable *title, struct cursor *cursor)
{
	struct stream *stream = party_find_continued(admission, request, title);
	enum verdict verdict = VERDICT_SERVED;
	bool is_new = !stream;

	if (is_new) {
		stream = standing_new_stream(admission, request, title);
		recall(admission, stream);
	} else {
		stream->continued = stream->asked_end;
		stream->reopenings += party_is_out_of_sight(stream);
	}
	stream->most_seats = request->most_seats;
	stream->unproven = stream->patient && !party_find_viewer(admission, stream->party);
	if (request->recording) {
		verdict = standing_lease(admission, stream, request);
	} else if (stream_track(stream) && !is_viewing(stream, request)) {
		verdict = place_look_at_package(admission, stream, request);
	} else if (stream->standing == STANDING_GUEST) {
		if (stream_has_segments(stream))
			give_up_idle_try(admission, stream);
		verdict = place(admission, stream, request);
	}
	if (verdict != VERDICT_SERVED) {
		*(verdict == VERDICT_LIMITED ? &admission->counters.limited :
					       &admission->counters.refused) += 1;
		refusals_keep_title(admission, title);
		if (is_new)
			standing_end_stream(admission, stream);
		else if (LIST_EMPTY(&stream->cursors))
			stream_suspend(admission, stream);
		return verdict;
	}
	stream->broke_off = false;
	stream->linger_ns = linger_for(admission, stream, request);
	if (party_overlaps(stream, request)) {
		stream->overlapping = cursor;
		stream->overlap_ns = admission->now_ns;
		stream->client->waiting++;
	}
	cursor_attach(admission, stream, cursor, request);
	if (stream->viewing || !stream_track(stream))
		standing_add_line(stream, request->line);
	return VERDICT_SERVED;
}

static void leave(struct admission *admission, struct stream *stream)
{
	const struct bookmark mark = { stream->party,	stream->first_byte, stream->position,
				       stream->viewing, admission->now_ns,  stream->session };

	if (stream->viewing || stream->position - stream->first_byte >= LEAST_RUN_BYTES)
		bookmarks_add(admission->bookmarks, &mark);
	standing_end_stream(admission, stream);
}

static void detach(struct admission *admission, struct cursor *cursor)
{
	struct stream *stream = cursor->stream;

	stream->client->waiting -= !!stream->overlapping;
	stream->overlapping = NULL;
	cursor_detach(admission, cursor);
}

void session_close(struct admission *admission, struct cursor *cursor)
{
	struct stream *stream = cursor->stream, *heir;
	bool at_end = cursor->position == stream_desc(stream)->bytes;

	detach(admission, cursor);
	if (!LIST_EMPTY(&stream->cursors))
		return;
	stream->broke_off = at_end || cursor->position < cursor->end_byte;
	if (stream->broke_off) {
		stream->linger_ns = QUIET_NS;
		standing_drop_lines(stream);
	}
	heir = stream->broke_off && stream->standing == STANDING_SEATED ?
		       party_find_heir(admission, stream, false) :
		       NULL;
	/* One who has waited longer is someone else, and this client may only be reconnecting. */
	if (heir && admission->now_ns > heir->opened_ns + admission->round_ns)
		heir = NULL;
	if (heir)
		standing_pass_seat(admission, stream, heir);
	else if (stream->broke_off && stream->standing == STANDING_WAITING)
		standing_set(admission, stream, STANDING_GUEST);
	/* A look at the end is over, and a client that has had the whole title seldom wants more. */
	if (heir || stream->superseded || (stream_has_segments(stream) && !stream->viewing) ||
	    (at_end && !stream->inherited && !stream_has_segments(stream) &&
	     stream->position - stream->first_byte <= MOST_LOOKED_BYTES))
		standing_end_stream(admission, stream);
	else if (at_end && !stream_starts_within(stream) &&
		 !(stream_has_segments(stream) && is_young(admission, stream)))
		leave(admission, stream);
	else if (stream->failed || at_end || (!stream->viewing && !stream->continued))
		stream_suspend(admission, stream);
}

void session_resume(struct admission *admission, struct stream *stream)
{
	if (stream->viewing && stream->standing == STANDING_GUEST)
		standing_set(admission, stream, STANDING_WAITING);
}

/* One that overlaps a request which has stayed open, or waits behind one that has stopped or lags. */
static struct cursor *find_misfit(const struct admission *admission, const struct stream *stream)
{
	struct cursor *cursor;

	if (stream->overlapping)
		return admission->now_ns >= stream->overlap_ns + OVERLAP_NS ? stream->overlapping :
									      NULL;
	if (!stream->viewing || stream_is_starved(stream) ||
	    ((stream->taken_bytes[0] || stream->taken_bytes[1]) &&
	     this_round(admission) >= stream->steady_round))
		return NULL;
	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->starved)
			break;
	return cursor;
}

/* It may be another person's. */
static void move_out(struct admission *admission, struct cursor *cursor)
{
	struct stream *stream = cursor->stream;
	const struct request request = { cursor->position,
					 cursor->end_byte,
					 stream->party,
					 stream->named,
					 stream->patient,
					 stream->client->key,
					 stream->most_seats,
					 stream->seat.holder.interface,
					 LIST_FIRST(&stream->lines) };
	struct stream *heir = standing_new_stream(admission, &request, stream->title);

	detach(admission, cursor);
	heir->heir = true;
	heir->viewing = true;
	heir->session = stream->session;
	heir->most_seats = request.most_seats;
	heir->linger_ns = stream->linger_ns;
	standing_add_line(heir, request.line);
	standing_set(admission, heir, STANDING_WAITING);
	cursor_attach(admission, heir, cursor, &request);
	cursor->wake(cursor);
}

/* A player of ranges has sought on a new connection, closed the old one, and perhaps paused. */
static void follow_ranges(struct admission *admission, struct stream *stream)
{
	struct stream *heir;

	if (stream->standing != STANDING_SEATED || !LIST_EMPTY(&stream->cursors) ||
	    !LIST_EMPTY(&stream->lines) ||
	    !stream_is_quiet(admission, stream, stream_quiet_ns(stream)))
		return;
	heir = party_find_heir(admission, stream, true);
	if (heir && (!stream_has_segments(stream) || heir->active_ns > stream->active_ns))
		standing_pass_seat(admission, stream, heir);
}

void session_age(struct admission *admission, struct stream *stream)
{
	u64 hold_ns = MAX(admission->serving.hold_s * NS_PER_S, QUIET_NS);
	bool seated = stream->standing == STANDING_SEATED;
	struct cursor *misfit = find_misfit(admission, stream);

	if (stream->segments.keeps_lines && party_has_left(stream))
		stream->linger_ns = QUIET_NS;
	if (!stream->steps_back && stream->trail_bytes &&
	    admission->now_ns >= stream->opened_ns + QUIET_NS)
		cursor_drop_trail(admission, stream);
	if (misfit)
		move_out(admission, misfit);
	follow_ranges(admission, stream);
	if (patience_sees_player(admission, stream)) {
		stream->unproven = false;
		stream->viewing = true;
		standing_set(admission, stream, STANDING_WAITING);
	}
	if (stream->heir && !is_young(admission, stream)) {
		stream->heir = false;
		stream_update_claim(admission, stream);
	}
	if (LIST_EMPTY(&stream->cursors) &&
	    stream_is_quiet(admission, stream,
			    seated && !LIST_EMPTY(&stream->lines) ?
				    MAX(hold_ns, stream->linger_ns) :
				    stream->linger_ns))
		leave(admission, stream);
	else if (!LIST_EMPTY(&stream->cursors) &&
		 stream_is_quiet(admission, stream, seated ? hold_ns : QUIET_NS))
		standing_set(admission, stream, STANDING_GUEST);
}

/* One person has one seat. Two behind one address share one only if the node is full. */
void session_seat(struct admission *admission, struct stream *stream, u32 *failures)
{
	enum departure departure;
	struct stream *seated = party_find_seated(admission, stream, NULL, true, &departure);
	bool has_segments = stream_has_segments(stream);

	/* A rendition that was only sampled must not be given a seat as it lingers. */
	if (has_segments && LIST_EMPTY(&stream->cursors) &&
	    stream_is_quiet(admission, stream, admission->round_ns))
		return;
	if (departure != DEPARTURE_SURE &&
	    !(seated && (stream->named || (has_segments && stream->heir))) &&
	    *failures < MOST_TRIES) {
		if (!budget_allows_booking(admission) ||
		    standing_apply(admission, stream) == VERDICT_SERVED)
			return;
		stream_update_claim(admission, stream);
		*failures += stream->seat.holder.claim != CLAIM_NONE;
	}
	if (seated && departure != DEPARTURE_NONE &&
	    (seated->client == stream->client || !standing_is_limited(admission, stream)))
		standing_pass_seat(admission, seated, stream);
}
