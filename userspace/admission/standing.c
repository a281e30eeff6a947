// SPDX-License-Identifier: GPL-2.0
#include "admission/allowance.h"
#include "admission/party.h"
#include "admission/price.h"
#include "admission/segments.h"
#include "admission/standing.h"
#include "admission/stream.h"
#include "base/error.h"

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

void standing_set(struct admission *admission, struct stream *stream, enum standing standing)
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
	if (!stream->seat.holder.accompanies)
		client->seats +=
			(standing == STANDING_SEATED) - (stream->standing == STANDING_SEATED);
	client->waiting += (standing == STANDING_WAITING) - (stream->standing == STANDING_WAITING);
	stream->heir &= standing == STANDING_WAITING;
	if (stream->standing == STANDING_SEATED)
		allowance_end(admission, stream);
	stream_set_standing(admission, stream, standing);
}

void standing_drop_line(struct line *line)
{
	if (line->stream)
		LIST_REMOVE(line, link);
	line->stream = NULL;
}

void standing_add_line(struct stream *stream, struct line *line)
{
	if (!line)
		return;
	standing_drop_line(line);
	line->stream = stream;
	LIST_INSERT_HEAD(&stream->lines, line, link);
}

void standing_drop_lines(struct stream *stream)
{
	while (!LIST_EMPTY(&stream->lines))
		standing_drop_line(LIST_FIRST(&stream->lines));
}

struct stream *standing_new_stream(struct admission *admission, const struct request *request,
				   struct playable *title)
{
	struct stream *stream = allocate(1, sizeof(*stream));

	stream->party = request->party;
	stream->named = request->named;
	stream->patient = request->patient;
	stream->client = get_client(admission, request->client);
	stream->first_byte = request->first_byte;
	stream->opened_ns = admission->now_ns;
	stream_init(admission, stream, title, request);
	segments_take_hint(admission, stream, request);
	party_join(admission, stream);
	TAILQ_INSERT_TAIL(&admission->streams, stream, link);
	return stream;
}

void standing_end_stream(struct admission *admission, struct stream *stream)
{
	standing_set(admission, stream, STANDING_GUEST);
	standing_drop_lines(stream);
	stream_exit(admission, stream);
	if (stream->lease)
		leases_put(&admission->leases, stream->lease);
	put_client(stream->client);
	party_leave(stream);
	if (admission->walk.next == stream)
		admission->walk.next = TAILQ_NEXT(stream, link);
	TAILQ_REMOVE(&admission->streams, stream, link);
	free(stream);
}

void standing_pass_person(struct admission *admission, struct stream *from, struct stream *to)
{
	to->stalled |= from->stalled;
	to->viewing = true;
	to->unproven = false;
	to->counted |= from->counted;
	to->session = from->session ?: to->session;
	to->superseded = false;
	from->superseded = from->named;
	standing_set(admission, from, STANDING_GUEST);
}

void standing_pass_seat(struct admission *admission, struct stream *from, struct stream *to)
{
	bool resident = from->seat.holder.source == SOURCE_MEMORY;

	/* A player that jumps about in search of a place wastes little on each jump. */
	if (admission->now_ns >= from->opened_ns + admission->round_ns && !resident)
		seats_note_seek(&admission->seats, &from->price->need);
	segments_switch(admission, to, from);
	allowance_pass(admission, from, to);
	standing_pass_person(admission, from, to);
	if (resident && to->title == from->title)
		seat_inherit_residence(&admission->seats, &to->seat);
	to->inherited = true;
	standing_set(admission, to, STANDING_SEATED);
	/* A switch up is capped only until it is seen to fit. */
	if (to->allowance.capped) {
		allowance_begin_round(admission, to);
		stream_book(admission, to);
	}
	admission->counters.seeks += from->asked_end && !to->seat.holder.accompanies;
}

enum verdict standing_refuse_draining(void)
{
	error_set("the server is shutting down");
	return VERDICT_UNAVAILABLE;
}

bool standing_is_limited(const struct admission *admission, struct stream *stream)
{
	stream->limited =
		stream->most_seats && !stream->seat.holder.accompanies &&
		stream->client->seats + leases_of_client(&admission->leases, stream->client->key) >=
			stream->most_seats;
	if (stream->limited)
		error_set("this client has %u streams already", stream->most_seats);
	return stream->limited;
}

enum verdict standing_refuse_full(struct admission *admission, enum resource lacking)
{
	admission->counters.lacked[lacking]++;
	error_set("the server is full (%s)", resource_names[lacking]);
	return VERDICT_UNAVAILABLE;
}

enum verdict standing_apply(struct admission *admission, struct stream *stream)
{
	enum resource lacking;

	if (admission->draining)
		return standing_refuse_draining();
	if (standing_is_limited(admission, stream))
		return VERDICT_LIMITED;
	lacking = stream_apply(admission, stream);
	if (lacking)
		return standing_refuse_full(admission, lacking);
	if (!stream->counted && !stream->seat.holder.accompanies)
		stream->session = ++admission->counters.admitted;
	stream->counted = true;
	stream->viewing = true;
	stream->superseded = false;
	standing_set(admission, stream, STANDING_SEATED);
	return VERDICT_SERVED;
}

enum verdict standing_lease(struct admission *admission, struct stream *stream,
			    const struct request *request)
{
	const struct lease_request asked = { LEASE_WATCHING, request->party, *request->recording,
					     request->interface, request->goes_on };
	enum resource lacking;

	stream->lease = stream->lease ?: leases_find(&admission->leases, asked.kind, asked.key);
	if (!stream->lease) {
		if (admission->draining)
			return standing_refuse_draining();
		if (!asked.insists && standing_is_limited(admission, stream))
			return VERDICT_LIMITED;
		stream->lease = leases_take(&admission->leases, &asked, &lacking);
		if (!stream->lease)
			return standing_refuse_full(admission, lacking);
		stream->lease->client = request->client;
		stream->lease->session = ++admission->counters.admitted;
	}
	stream->session = stream->lease->session;
	return VERDICT_SERVED;
}
