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
 */
#include <assert.h>

#include "admission/bookmarks.h"
#include "admission/budget.h"
#include "admission/cursor.h"
#include "admission/party.h"
#include "admission/price.h"
#include "admission/refusals.h"
#include "admission/session.h"
#include "admission/stream.h"
#include "base/error.h"

/* A lone range up to this long is a look at an index, and not a viewing. */
#define MOST_LOOKED_BYTES (2 * MIB)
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
/* An heir keeps a seat's rank until it could have inherited from a stream that went quiet. */
#define HEIR_NS (QUIET_NS + 2 * NS_PER_S)
/* However long its last range lasts, a client with no connection has left after this. */
#define MOST_LINGER_NS (10 * NS_PER_S)
/* Of those who wait, so many are tried against the calendar in one round. */
#define MOST_TRIES 16

static struct client *get_client(struct admission *admission, u64 key)
{
	struct client *client;

	LIST_FOREACH(client, &admission->clients[key % BUCKETS], link)
		if (client->key == key)
			break;
	if (!client) {
		client = allocate(1, sizeof(*client));
		client->key = key;
		LIST_INSERT_HEAD(&admission->clients[key % BUCKETS], client, link);
	}
	client->streams++;
	return client;
}

static void put_client(struct client *client)
{
	if (--client->streams)
		return;
	assert(!client->seats && !client->waiting);
	LIST_REMOVE(client, link);
	free(client);
}

static void set_standing(struct admission *admission, struct stream *stream, enum standing standing)
{
	struct client *client = stream->client;

	if (standing == stream->standing)
		return;
	if (admission->walk.next == stream && admission->walk.pass == PASS_SEATING)
		admission->walk.next = TAILQ_NEXT(stream, waiting_link);
	if (stream->standing == STANDING_WAITING)
		TAILQ_REMOVE(&admission->waiting, stream, waiting_link);
	if (standing == STANDING_WAITING)
		TAILQ_INSERT_TAIL(&admission->waiting, stream, waiting_link);
	client->seats += (standing == STANDING_SEATED) - (stream->standing == STANDING_SEATED);
	client->waiting += (standing == STANDING_WAITING) - (stream->standing == STANDING_WAITING);
	stream->heir &= standing == STANDING_WAITING;
	stream_set_standing(admission, stream, standing);
}

void session_hang_up(struct line *line)
{
	if (line->stream)
		LIST_REMOVE(line, link);
	line->stream = NULL;
}

static void add_line(struct stream *stream, struct line *line)
{
	if (!line)
		return;
	session_hang_up(line);
	line->stream = stream;
	LIST_INSERT_HEAD(&stream->lines, line, link);
}

static void drop_lines(struct stream *stream)
{
	while (!LIST_EMPTY(&stream->lines))
		session_hang_up(LIST_FIRST(&stream->lines));
}

static struct stream *new_stream(struct admission *admission, const struct request *request,
				 struct playable *title)
{
	struct stream *stream = allocate(1, sizeof(*stream));

	stream->party = request->party;
	stream->named = request->named;
	stream->client = get_client(admission, request->client);
	stream->first_byte = request->first_byte;
	stream->opened_ns = admission->now_ns;
	stream_init(admission, stream, title, request);
	party_join(admission, stream);
	TAILQ_INSERT_TAIL(&admission->streams, stream, link);
	return stream;
}

void session_end(struct admission *admission, struct stream *stream)
{
	set_standing(admission, stream, STANDING_GUEST);
	drop_lines(stream);
	stream_exit(admission, stream);
	put_client(stream->client);
	party_leave(stream);
	if (admission->walk.next == stream)
		admission->walk.next = TAILQ_NEXT(stream, link);
	TAILQ_REMOVE(&admission->streams, stream, link);
	free(stream);
}

/* The person has left @from for @to. */
static void pass_person(struct admission *admission, struct stream *from, struct stream *to)
{
	to->stalled |= from->stalled;
	to->viewing = true;
	to->counted |= from->counted;
	to->superseded = false;
	from->superseded = from->named;
	set_standing(admission, from, STANDING_GUEST);
}

static void pass_seat(struct admission *admission, struct stream *from, struct stream *to)
{
	bool resident = from->seat.holder.source == SOURCE_MEMORY;

	/* A player that jumps about in search of a place wastes little on each jump. */
	if (admission->now_ns >= from->opened_ns + admission->round_ns && !resident)
		seats_note_seek(&admission->seats, &from->price->need);
	pass_person(admission, from, to);
	if (resident && to->title == from->title)
		seat_inherit_residence(&admission->seats, &to->seat);
	to->inherited = true;
	set_standing(admission, to, STANDING_SEATED);
	admission->counters.seeks++;
}

static enum verdict refuse_draining(void)
{
	error_set("the server is shutting down");
	return VERDICT_UNAVAILABLE;
}

static bool is_limited(struct stream *stream)
{
	stream->limited = stream->most_seats && stream->client->seats >= stream->most_seats;
	if (stream->limited)
		error_set("this client has %u streams already", stream->most_seats);
	return stream->limited;
}

static enum verdict apply(struct admission *admission, struct stream *stream)
{
	enum resource lacking;

	if (admission->draining)
		return refuse_draining();
	if (is_limited(stream))
		return VERDICT_LIMITED;
	lacking = stream_apply(admission, stream);
	if (lacking) {
		admission->counters.lacked[lacking]++;
		error_set("the server is full (%s)", resource_names[lacking]);
		return VERDICT_UNAVAILABLE;
	}
	admission->counters.admitted += !stream->counted;
	stream->counted = true;
	stream->viewing = true;
	stream->superseded = false;
	set_standing(admission, stream, STANDING_SEATED);
	return VERDICT_SERVED;
}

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
	stream->continued = true;
}

static bool is_viewing(const struct stream *stream, const struct request *request)
{
	bool run = request->first_byte - stream->first_byte >= LEAST_RUN_BYTES;

	if (stream_desc(stream)->unscheduled)
		return false;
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

	return !desc->unscheduled && request->end_byte == desc->bytes &&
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

	return client->waiting < MOST_WAITING + (stream->first_byte ? client->seats : 0);
}

/*
 * Whether @stream may be a seek from @seated. It is taken to go back to byte 0 only if it has
 * jumped before, and its party is not known to be several people.
 */
static bool may_be_seek(const struct stream *stream, const struct stream *seated,
			enum departure departure, struct headcount count)
{
	if (!seated || (stream->continued && (stream->viewing || departure != DEPARTURE_QUIET)))
		return false;
	return stream->named || (has_a_try(stream) &&
				 (stream->first_byte || (seated->inherited && count.viewers == 1)));
}

/* Whether @stream is, or probably is, that of someone who was let in and has no seat now. */
static bool follows_unseated(struct admission *admission, struct stream *stream,
			     const struct request *request)
{
	bool watches = is_viewing(stream, request);
	enum departure departure;
	struct stream *left =
		party_find_unseated(admission, stream, request->line, watches, &departure);

	if (departure == DEPARTURE_SURE) {
		pass_person(admission, left, stream);
		if (LIST_EMPTY(&left->cursors))
			session_end(admission, left);
		return true;
	}
	return watches && stream->first_byte && has_a_try(stream) && !admission->draining &&
	       (left ||
		bookmarks_take_viewing(admission->bookmarks, stream->party, admission->now_ns));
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
	bool seeks = may_be_seek(stream, seated, departure, count), known;

	if (seeks && count.heirs < MOST_WAITING)
		stream->heir = true;
	if (departure == DEPARTURE_SURE || (seeks && stream->heir))
		pace_seeks(admission, stream);
	if (seated && departure == DEPARTURE_SURE) {
		if (seated->client != stream->client && is_limited(stream))
			return VERDICT_LIMITED;
		pass_seat(admission, seated, stream);
		if (LIST_EMPTY(&seated->cursors))
			session_end(admission, seated);
		return VERDICT_SERVED;
	}
	known = stream->viewing || stream->heir || seeks || (seated && stream->named) ||
		((stream->first_byte || !seated) && follows_unseated(admission, stream, request));
	if (!stream->heir && !(seated && stream->named) &&
	    (is_viewing(stream, request) || plays_the_end(stream, request)))
		verdict = apply(admission, stream);
	if (verdict == VERDICT_SERVED)
		return verdict;
	if (!is_viewing(stream, request)) {
		if (admission->draining && !stream->heir)
			return refuse_draining();
		admission->counters.small_ranges++;
		return VERDICT_SERVED;
	}
	if (!known)
		return verdict;
	stream->viewing = true;
	set_standing(admission, stream, STANDING_WAITING);
	return VERDICT_SERVED;
}

/* Long enough for the player to play the range, and to ask for the next. */
static u64 linger_for(const struct admission *admission, const struct stream *stream,
		      const struct request *request)
{
	const struct descriptor *desc = stream_desc(stream);
	u64 rounds = descriptor_round_of(desc, request->end_byte - 1) -
		     descriptor_round_of(desc, request->first_byte) + PLAYER_WAIT_ROUNDS + 1;

	return MIN(MAX(rounds * admission->round_ns, QUIET_NS), MOST_LINGER_NS);
}

enum verdict session_open(struct admission *admission, const struct request *request,
			  struct playable *title, struct cursor *cursor)
{
	struct stream *stream = party_find_continued(admission, request, title);
	enum verdict verdict = VERDICT_SERVED;
	bool is_new = !stream;

	if (is_new) {
		stream = new_stream(admission, request, title);
		recall(admission, stream);
	} else {
		stream->continued = true;
	}
	stream->most_seats = request->most_seats;
	if (stream->standing == STANDING_GUEST)
		verdict = place(admission, stream, request);
	if (verdict != VERDICT_SERVED) {
		*(verdict == VERDICT_LIMITED ? &admission->counters.limited :
					       &admission->counters.refused) += 1;
		refusals_keep_title(admission, title);
		if (is_new)
			session_end(admission, stream);
		else if (LIST_EMPTY(&stream->cursors))
			stream_suspend(admission, stream);
		return verdict;
	}
	stream->broke_off = false;
	stream->linger_ns = linger_for(admission, stream, request);
	add_line(stream, request->line);
	if (party_overlaps(stream, request)) {
		stream->overlapping = cursor;
		stream->overlap_ns = admission->now_ns;
		stream->client->waiting++;
	}
	cursor_attach(admission, stream, cursor, request);
	return VERDICT_SERVED;
}

static void leave(struct admission *admission, struct stream *stream)
{
	const struct bookmark mark = { stream->party, stream->first_byte, stream->position,
				       stream->viewing, admission->now_ns };

	if (stream->viewing || stream->position - stream->first_byte >= LEAST_RUN_BYTES)
		bookmarks_add(admission->bookmarks, &mark);
	session_end(admission, stream);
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
		drop_lines(stream);
	}
	heir = stream->broke_off && stream->standing == STANDING_SEATED ?
		       party_find_heir(admission, stream, false) :
		       NULL;
	/* One who has waited longer is someone else, and this client may only be reconnecting. */
	if (heir && admission->now_ns > heir->opened_ns + admission->round_ns)
		heir = NULL;
	if (heir)
		pass_seat(admission, stream, heir);
	else if (stream->broke_off && stream->standing == STANDING_WAITING)
		set_standing(admission, stream, STANDING_GUEST);
	/* A look at the end is over, and a client that has had the whole title seldom wants more. */
	if (heir || stream->superseded ||
	    (at_end && !stream->inherited &&
	     stream->position - stream->first_byte <= MOST_LOOKED_BYTES))
		session_end(admission, stream);
	else if (at_end && !stream->first_byte)
		leave(admission, stream);
	else if (stream->failed || at_end || (!stream->viewing && !stream->continued))
		stream_suspend(admission, stream);
}

void session_resume(struct admission *admission, struct stream *stream)
{
	if (stream->viewing && stream->standing == STANDING_GUEST)
		set_standing(admission, stream, STANDING_WAITING);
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
					 stream->client->key,
					 stream->most_seats,
					 stream->seat.holder.interface,
					 LIST_FIRST(&stream->lines) };
	struct stream *heir = new_stream(admission, &request, stream->title);

	detach(admission, cursor);
	heir->heir = true;
	heir->viewing = true;
	heir->most_seats = request.most_seats;
	heir->linger_ns = stream->linger_ns;
	add_line(heir, request.line);
	set_standing(admission, heir, STANDING_WAITING);
	cursor_attach(admission, heir, cursor, &request);
	cursor->wake(cursor);
}

/* A player of ranges has sought on a new connection, closed the old one, and perhaps paused. */
static void follow_ranges(struct admission *admission, struct stream *stream)
{
	struct stream *heir;

	if (stream->standing != STANDING_SEATED || !LIST_EMPTY(&stream->cursors) ||
	    !LIST_EMPTY(&stream->lines) || !stream_is_quiet(admission, stream, QUIET_NS))
		return;
	heir = party_find_heir(admission, stream, true);
	if (heir)
		pass_seat(admission, stream, heir);
}

void session_age(struct admission *admission, struct stream *stream)
{
	u64 hold_ns = MAX(admission->serving.hold_s * NS_PER_S, QUIET_NS);
	bool seated = stream->standing == STANDING_SEATED;
	struct cursor *misfit = find_misfit(admission, stream);

	if (!stream->steps_back && stream->trail_bytes &&
	    admission->now_ns >= stream->opened_ns + QUIET_NS)
		cursor_drop_trail(admission, stream);
	if (misfit)
		move_out(admission, misfit);
	follow_ranges(admission, stream);
	if (admission->now_ns >= stream->opened_ns + HEIR_NS)
		stream->heir = false;
	if (LIST_EMPTY(&stream->cursors) &&
	    stream_is_quiet(admission, stream,
			    seated && !LIST_EMPTY(&stream->lines) ?
				    MAX(hold_ns, stream->linger_ns) :
				    stream->linger_ns))
		leave(admission, stream);
	else if (!LIST_EMPTY(&stream->cursors) &&
		 stream_is_quiet(admission, stream, seated ? hold_ns : QUIET_NS))
		set_standing(admission, stream, STANDING_GUEST);
}

/* One person has one seat. Two behind one address share one only if the node is full. */
void session_seat(struct admission *admission, struct stream *stream, u32 *failures)
{
	enum departure departure;
	struct stream *seated = party_find_seated(admission, stream, NULL, true, &departure);

	if (departure != DEPARTURE_SURE && !(seated && stream->named) && *failures < MOST_TRIES) {
		if (!budget_allows_booking(admission) || apply(admission, stream) == VERDICT_SERVED)
			return;
		stream_update_claim(admission, stream);
		*failures += stream->seat.holder.claim != CLAIM_NONE;
	}
	if (seated && departure != DEPARTURE_NONE &&
	    (seated->client == stream->client || !is_limited(stream)))
		pass_seat(admission, seated, stream);
}
