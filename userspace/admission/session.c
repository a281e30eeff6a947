// SPDX-License-Identifier: GPL-2.0
/*
 * A session is one person watching one title: a seat, and the streams that it passes through.
 * Requests that may be one person's have the same party, and each is one of these:
 *
 *  - It goes on from where a stream of its party has got to, and joins that stream.
 *  - A stream of its party has a seat and has broken off. That is a seek: a new stream takes the seat.
 *  - A stream of its party has a seat and is still open, or had one. Many players open the new
 *    connection before they close the old, so the new stream is an heir. It is served at once, and
 *    gets the seat when the other stops. If both go on they are two people, and it waits for its own.
 *  - It is a small range, which is served from slack with no seat.
 *  - It is a newcomer, who gets a seat or is refused.
 */
#include <assert.h>

#include "admission/bookmarks.h"
#include "admission/session.h"
#include "admission/stream.h"
#include "base/error.h"

/* A lone range up to this long is a look at an index, and not a viewing. So is a run of half as much. */
#define MOST_LOOKED_BYTES (2 * MIB)
/* A look that has read less than this is not worth a bookmark. */
#define LEAST_MARKED_BYTES (256 * KIB)
/* The most that sockets are taken to hold unread, in rounds of the title. */
#define MOST_UNREAD_ROUNDS 8
/* Requests that run side by side may arrive out of order by this many of their own lengths. */
#define MOST_GAP_REQUESTS 4
/* An address with this many heirs waiting is a crowd, whose further requests are newcomers. */
#define MOST_HEIRS 2
/* However long its last range lasts, a client with no connection has left after this. */
#define MOST_LINGER_NS (10 * NS_PER_S)
/* Of those who wait, so many are tried against the calendar in one round. */
#define MOST_TRIES 16

#define for_each_in_party(stream, admission, key) \
	LIST_FOREACH(stream, &(admission)->parties[(key) % BUCKETS], party_link) \
		if ((stream)->party == (key))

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
	assert(!client->seats && !client->heirs);
	LIST_REMOVE(client, link);
	free(client);
}

static void set_standing(struct admission *admission, struct stream *stream, enum standing standing)
{
	struct client *client = stream->client;

	if (standing == stream->standing)
		return;
	if (stream->standing == STANDING_WAITING)
		TAILQ_REMOVE(&admission->waiting, stream, waiting_link);
	if (standing == STANDING_WAITING)
		TAILQ_INSERT_TAIL(&admission->waiting, stream, waiting_link);
	client->seats += (standing == STANDING_SEATED) - (stream->standing == STANDING_SEATED);
	client->heirs += (standing == STANDING_WAITING) - (stream->standing == STANDING_WAITING);
	stream->heir &= standing == STANDING_WAITING;
	stream_set_standing(admission, stream, standing);
}

static void set_line(struct stream *stream, struct line *line)
{
	if (stream->line)
		stream->line->stream = NULL;
	if (line && line->stream)
		line->stream->line = NULL;
	stream->line = line;
	if (line)
		line->stream = stream;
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
	LIST_INSERT_HEAD(&admission->parties[stream->party % BUCKETS], stream, party_link);
	TAILQ_INSERT_TAIL(&admission->streams, stream, link);
	return stream;
}

void session_end(struct admission *admission, struct stream *stream)
{
	set_standing(admission, stream, STANDING_GUEST);
	set_line(stream, NULL);
	stream_exit(admission, stream);
	put_client(stream->client);
	LIST_REMOVE(stream, party_link);
	TAILQ_REMOVE(&admission->streams, stream, link);
	free(stream);
}

static bool runs_beside(const struct stream *stream, const struct request *request)
{
	u64 bytes = request->end_byte - request->first_byte;
	const struct cursor *cursor;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (request->first_byte < cursor->end_byte && cursor->position < request->end_byte)
			return false;
	return request->first_byte >= stream->position &&
	       (request->first_byte == stream->asked_end ||
		(request->end_byte < stream_desc(stream)->bytes &&
		 request->first_byte <= stream->asked_end + MOST_GAP_REQUESTS * bytes));
}

/* How far @request is from where @stream would go on, or UINT64_MAX if it cannot be its. */
static u64 distance(const struct stream *stream, const struct request *request)
{
	u64 byte = request->first_byte;
	u64 unread = stream->broke_off && byte ?
			     descriptor_mean_bytes(stream_desc(stream), MOST_UNREAD_ROUNDS) :
			     0;

	if (!LIST_EMPTY(&stream->cursors))
		return runs_beside(stream, request) ?
			       1 + MAX(byte, stream->asked_end) - MIN(byte, stream->asked_end) :
			       UINT64_MAX;
	if (byte < stream->first_byte || byte > stream->position ||
	    stream->position - byte > unread)
		return UINT64_MAX;
	return stream->position - byte;
}

static struct stream *find_continued(struct admission *admission, const struct request *request,
				     const struct playable *title)
{
	struct stream *stream, *nearest = NULL;
	u64 least = UINT64_MAX;

	for_each_in_party(stream, admission, request->party)
	{
		u64 bytes = stream->group.title == title &&
					    stream->interface == request->interface ?
				    distance(stream, request) :
				    UINT64_MAX;

		/* Of people in step, each is known by their connection, or has waited longest. */
		if (bytes < least || (bytes == least && nearest &&
				      !(request->line && nearest->line == request->line) &&
				      ((request->line && stream->line == request->line) ||
				       stream->active_ns < nearest->active_ns))) {
			nearest = stream;
			least = bytes;
		}
	}
	return nearest;
}

static bool is_quiet(const struct admission *admission, const struct stream *stream, u64 time_ns)
{
	return admission->now_ns >= stream->active_ns + time_ns;
}

/* Whether the person who has @seated's seat has gone on to @stream, which @line has asked for. */
static bool has_moved(const struct admission *admission, const struct stream *seated,
		      const struct stream *stream, const struct line *line)
{
	if (LIST_EMPTY(&seated->cursors) && (seated->broke_off || (line && seated->line == line)))
		return true;
	if (stream->named && stream->viewing && stream->opened_ns >= seated->opened_ns)
		return true;
	return stream->viewing && is_quiet(admission, seated, QUIET_NS);
}

static void pass_seat(struct admission *admission, struct stream *from, struct stream *to)
{
	to->stalled |= from->stalled;
	to->viewing = true;
	/* A player that jumps about in search of a place wastes little on each jump. */
	if (admission->now_ns >= from->opened_ns + QUIET_NS)
		seats_note_seek(&admission->seats, &from->group.title->need);
	set_standing(admission, from, STANDING_GUEST);
	set_standing(admission, to, STANDING_SEATED);
	admission->counters.seeks++;
}

/* Returns a stream of the same party that has a seat. If any has moved, it is the last that did. */
static struct stream *find_seated(struct admission *admission, const struct stream *stream,
				  const struct line *line, bool *moved)
{
	struct stream *other, *found = NULL;

	*moved = false;
	for_each_in_party(other, admission, stream->party)
	{
		if (other->standing != STANDING_SEATED)
			continue;
		if (has_moved(admission, other, stream, line) &&
		    (!*moved || other->active_ns > found->active_ns)) {
			*moved = true;
			found = other;
		}
		found = found ?: other;
	}
	return found;
}

static enum verdict apply(struct admission *admission, struct stream *stream)
{
	enum resource lacking;

	if (admission->draining) {
		error_set("the server is shutting down");
		return VERDICT_UNAVAILABLE;
	}
	if (stream->most_seats && stream->client->seats >= stream->most_seats) {
		error_set("this client has %u streams already", stream->most_seats);
		return VERDICT_LIMITED;
	}
	lacking = stream_apply(admission, stream);
	if (lacking) {
		admission->counters.lacked[lacking]++;
		error_set("the server is full (%s)", resource_names[lacking]);
		return VERDICT_UNAVAILABLE;
	}
	admission->counters.admitted += !stream->counted;
	stream->counted = true;
	stream->viewing = true;
	set_standing(admission, stream, STANDING_SEATED);
	return VERDICT_SERVED;
}

/* A run of ranges goes on from its bookmark. Any other place only suggests the same person. */
static bool recall(struct admission *admission, struct stream *stream)
{
	struct bookmark mark;

	if (!stream->first_byte || !bookmarks_take(admission->bookmarks, stream->party,
						   stream->first_byte, admission->now_ns, &mark))
		return false;
	if (mark.position == stream->first_byte) {
		stream->first_byte = mark.first_byte;
		stream->viewing = mark.viewing;
		stream->continued = true;
	}
	stream->counted = mark.viewing;
	return mark.viewing;
}

/* Finds @stream a seat or a place among those who wait, unless it can do without. */
static enum verdict place(struct admission *admission, struct stream *stream,
			  const struct request *request, bool returns)
{
	bool begun = stream->viewing, moved;
	bool large =
		request->end_byte - stream->first_byte >
		MOST_LOOKED_BYTES /
			(request->first_byte - stream->first_byte >= LEAST_MARKED_BYTES ? 2 : 1);
	bool to_end = request->end_byte == stream_desc(stream)->bytes;
	bool doubted = stream->client->heirs >= MOST_HEIRS || !stream->first_byte;
	enum verdict verdict = VERDICT_UNAVAILABLE;
	struct stream *seated;

	stream->viewing |= large && stream->named;
	seated = find_seated(admission, stream, request->line, &moved);
	stream->viewing = begun;
	if (moved) {
		stream->counted = true;
		pass_seat(admission, seated, stream);
		if (LIST_EMPTY(&seated->cursors))
			session_end(admission, seated);
		return VERDICT_SERVED;
	}
	if (!stream->continued)
		stream->heir = seated && (stream->named || !doubted);
	if (!(stream->heir || (seated && stream->named)) && (begun || large || to_end))
		verdict = apply(admission, stream);
	if (verdict == VERDICT_SERVED)
		return verdict;
	if (begun || (large && (stream->heir || (returns && !doubted && !admission->draining)))) {
		stream->viewing = true;
		set_standing(admission, stream, STANDING_WAITING);
		return VERDICT_SERVED;
	}
	if (large)
		return verdict;
	if (admission->draining && !stream->heir) {
		error_set("the server is shutting down");
		return VERDICT_UNAVAILABLE;
	}
	admission->counters.small_ranges++;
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
	struct stream *stream = find_continued(admission, request, title);
	enum verdict verdict = VERDICT_SERVED;
	bool is_new = !stream, returns = false;

	if (is_new) {
		stream = new_stream(admission, request, title);
		returns = recall(admission, stream);
	} else {
		stream->continued = true;
	}
	stream->most_seats = request->most_seats;
	if (stream->standing == STANDING_GUEST)
		verdict = place(admission, stream, request, returns);
	if (verdict != VERDICT_SERVED) {
		*(verdict == VERDICT_LIMITED ? &admission->counters.limited :
					       &admission->counters.refused) += 1;
		if (is_new)
			session_end(admission, stream);
		else if (LIST_EMPTY(&stream->cursors))
			stream_suspend(admission, stream);
		return verdict;
	}
	stream->broke_off = false;
	stream->linger_ns = linger_for(admission, stream, request);
	set_line(stream, request->line);
	stream_attach(admission, stream, cursor, request);
	return VERDICT_SERVED;
}

/* The newest stream of the party that is being read with no seat, and could be its person's. */
static struct stream *find_heir(struct admission *admission, const struct stream *seated)
{
	struct stream *stream;

	for_each_in_party(stream, admission,
			  seated->party) if (stream->standing == STANDING_WAITING ||
					     (stream->heir &&
					      !LIST_EMPTY(&stream->cursors))) return stream;
	return NULL;
}

void session_close(struct admission *admission, struct cursor *cursor)
{
	struct stream *stream = cursor->stream, *heir;
	bool at_end = cursor->position == stream_desc(stream)->bytes;

	stream_detach(admission, cursor);
	if (!LIST_EMPTY(&stream->cursors))
		return;
	stream->broke_off = at_end || cursor->position < cursor->end_byte;
	if (stream->broke_off) {
		stream->linger_ns = QUIET_NS;
		set_line(stream, NULL);
	}
	heir = stream->broke_off && stream->standing == STANDING_SEATED ?
		       find_heir(admission, stream) :
		       NULL;
	if (heir) {
		heir->counted = true;
		pass_seat(admission, stream, heir);
	}
	/* A client that has the whole title has nothing to come back for. */
	if (heir || (at_end && !stream->first_byte))
		session_end(admission, stream);
	else if (stream->failed || at_end || (!stream->viewing && !stream->continued))
		stream_suspend(admission, stream);
}

void session_resume(struct admission *admission, struct stream *stream)
{
	if (stream->viewing && stream->standing == STANDING_GUEST)
		set_standing(admission, stream, STANDING_WAITING);
}

static void leave(struct admission *admission, struct stream *stream)
{
	const struct bookmark mark = { stream->party, stream->first_byte, stream->position,
				       stream->viewing, admission->now_ns };

	if (stream->viewing || stream->position - stream->first_byte >= LEAST_MARKED_BYTES)
		bookmarks_add(admission->bookmarks, &mark);
	session_end(admission, stream);
}

void session_age(struct admission *admission, struct stream *stream)
{
	u64 hold_ns = MAX(admission->serving.hold_s * NS_PER_S, QUIET_NS);
	bool seated = stream->standing == STANDING_SEATED;

	if (admission->now_ns >= stream->opened_ns + QUIET_NS + admission->round_ns * 2)
		stream->heir = false;
	if (LIST_EMPTY(&stream->cursors) &&
	    is_quiet(admission, stream,
		     seated && stream->line ? MAX(hold_ns, stream->linger_ns) : stream->linger_ns))
		leave(admission, stream);
	else if (!LIST_EMPTY(&stream->cursors) &&
		 is_quiet(admission, stream, seated ? hold_ns : QUIET_NS))
		set_standing(admission, stream, STANDING_GUEST);
}

void session_seat_waiting(struct admission *admission)
{
	struct stream *stream, *next;
	u32 failures = 0;

	for (stream = TAILQ_FIRST(&admission->waiting); stream; stream = next) {
		bool moved;
		struct stream *seated = find_seated(admission, stream, NULL, &moved);

		next = TAILQ_NEXT(stream, waiting_link);
		if (moved)
			pass_seat(admission, seated, stream);
		else if (!(seated && stream->named) && failures < MOST_TRIES)
			failures += apply(admission, stream) != VERDICT_SERVED;
	}
}
