// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/error.h"
#include "daemon/stream.h"

/* A first read must reach the module before its sweep is sorted. */
#define PUSH_MARGIN_NS (20 * NS_PER_MS)
/* A reservation may start this long ago, if what it has missed can be read at once. */
#define MOST_MISSED_ROUNDS 6
#define PROMPT_STARTS 2

static u64 due_by(const struct stream *stream, u64 round)
{
	return playback_due_by(&stream->playback, (s64)(round - stream->booking.start));
}

static u64 offered_by(const struct stream *stream, u64 round)
{
	return playback_offered_by(&stream->playback, (s64)(round - stream->booking.start));
}

static bool has_every_piece(const struct stream *stream)
{
	const struct descriptor *desc = stream->playback.desc;
	const struct calendar *calendar = &stream->server->calendar;

	if (!memchr(calendar->out, true, desc->nr_disks))
		return true;
	for (const struct piece *piece = stream->next.piece;
	     piece < desc->pieces + desc->nr_pieces &&
	     piece->first_block < stream->playback.end_block;
	     piece++)
		if (calendar->out[piece->disk[PRIMARY]] &&
		    (!desc->mirrored || calendar->out[piece->disk[MIRROR]]))
			return false;
	return true;
}

/*
 * From the start of the reservation to the first round in which a byte may go.
 * A viewer who starts within a round's data needs the next round's sooner.
 */
static s64 rounds_to_first_byte(const struct stream *stream)
{
	return (s64)playback_first_send_round(&stream->playback) - PLAYER_WAIT_ROUNDS +
	       (stream->playback.first_byte > 0);
}

/* At a start that lets the first byte go now. */
static bool reserve_promptly(struct stream *stream, u64 now)
{
	struct calendar *calendar = &stream->server->calendar;
	struct booking *booking = &stream->booking;

	for (s64 missed = rounds_to_first_byte(stream), last = missed + PROMPT_STARTS - 1;
	     missed <= MIN(last, MOST_MISSED_ROUNDS); missed++) {
		if (missed > (s64)now)
			continue;
		booking->start = now - missed;
		if (calendar_admit(calendar, booking, 1))
			continue;
		if (slack_cover_start(stream, now))
			return true;
		calendar_release(calendar, booking);
	}
	return false;
}

static int reserve(struct stream *stream, u64 now)
{
	struct server *server = stream->server;
	struct booking *booking = &stream->booking;
	enum resource lacking = RESOURCE_NONE;

	booking->demand = &stream->demand->demand;
	booking->earliest = now + 1;
	if (!reserve_promptly(stream, now)) {
		booking->start =
			exedra_round_at(&server->client, monotonic_ns() + PUSH_MARGIN_NS) + 1;
		lacking = calendar_admit(&server->calendar, booking,
					 server->config->lookahead_rounds);
	}
	stream->first_byte_round = booking->start + rounds_to_first_byte(stream);
	errno = EAGAIN;
	return lacking ? fail("the server is full (%s)", resource_names[lacking]) : 0;
}

static void set_limits(struct stream *stream, u64 round)
{
	if (!stream->demand) {
		stream->reach = stream->playback.end_byte;
	} else if (round >= stream->first_byte_round) {
		stream->limit = offered_by(stream, round);
		stream->reach = due_by(stream, round + PLAYER_WAIT_ROUNDS +
						       stream->server->config->lead_rounds);
	}
}

static int start(struct stream *stream, u64 now)
{
	if (exedra_open_stream(&stream->server->client, &stream->id))
		return fail_module("open a stream");
	set_limits(stream, now);
	if (!stream->demand)
		return slack_feed_probe(stream);
	while (!stream->all_pushed && stream->booking.start + stream->next.round <= now)
		if (!chunks_push_next(stream, stream->next.blocks, now, true))
			return -1;
	if (chunks_push(stream, now + PUSH_AHEAD_ROUNDS))
		return -1;
	if (stream->first_byte_round <= now && stream->booking.start > now)
		slack_hasten_start(stream, now);
	return 0;
}

struct stream *stream_admit(struct server *server, const struct stream_request *request)
{
	struct stream *stream = allocate(1, sizeof(*stream));
	int err = 0;

	*stream = (struct stream){ .server = server,
				   .title_id = request->title->title.entry.id,
				   .booking.interface = request->interface,
				   .position = request->first_byte,
				   .limit = request->first_byte,
				   .reach = request->first_byte,
				   .round = server->calendar.now };
	STAILQ_INIT(&stream->chunks);
	playback_init(&stream->playback, &request->title->title.desc, request->first_byte,
		      request->end_byte);
	if (!request->probe)
		playback_cut_head(&stream->playback);
	playback_next_read(&stream->playback, &stream->next);
	errno = EIO;
	if (!has_every_piece(stream))
		err = fail("a disk that holds the title has failed");
	else if (!request->probe)
		stream->demand = titles_get_demand(server, request->title, &stream->playback);
	stream->first_round = exedra_round_at(&server->client, monotonic_ns());
	if (err || (stream->demand && reserve(stream, stream->first_round))) {
		titles_put_demand(stream->demand);
		free(stream);
		return NULL;
	}
	server->counters.active += !request->probe;
	titles_shed_demand(stream->demand);
	if (start(stream, stream->first_round)) {
		stream_close(stream);
		return NULL;
	}
	return stream;
}

void stream_rebook(struct stream *stream, struct open_title *title)
{
	if (!stream->demand)
		return;
	titles_put_demand(stream->demand);
	stream->demand = titles_get_demand(stream->server, title, &stream->playback);
	stream->booking.demand = &stream->demand->demand;
	calendar_adopt(&stream->server->calendar, &stream->booking);
	titles_shed_demand(stream->demand);
}

/* The module drops the stream's events with it, so no cookie outlives its chunk. */
void stream_close(struct stream *stream)
{
	u64 now = exedra_round_at(&stream->server->client, monotonic_ns());
	struct booking *booking = &stream->booking;

	if (stream->id)
		exedra_close_stream(&stream->server->client, stream->id);
	chunks_drop(stream);
	slack_cover_arrears(stream, 0);
	if (stream->demand) {
		/* This round's disk time may have been spent, and must not be lent again. */
		booking->earliest = now + 1;
		titles_restore_demand(stream->demand, &stream->playback);
		calendar_release(&stream->server->calendar, booking);
		stream->server->counters.active--;
	}
	titles_put_demand(stream->demand);
	free(stream);
}

/* Judged by the module's clock, so a busy daemon hides nothing. */
static bool is_late(const struct stream *stream, u64 round)
{
	u64 start_ns = exedra_round_start_ns(&stream->server->client, round);
	u64 from = due_by(stream, round - 1), to = due_by(stream, round);
	const struct chunk *chunk;

	if (from == to)
		return false;
	STAILQ_FOREACH(chunk, &stream->chunks, link) {
		u64 end_block = chunk->first_block + chunk->blocks;

		if (chunk->first_block * BLOCK_BYTES >= to)
			return false;
		if (end_block * BLOCK_BYTES > from &&
		    (!chunk->ready_ns || chunk->ready_ns > start_ns))
			return true;
	}
	return !stream->all_pushed && stream->next.first_block * BLOCK_BYTES < to;
}

int stream_begin_round(struct stream *stream, u64 round)
{
	u64 was_offered = stream->demand ? offered_by(stream, round - 1) : 0;
	struct chunk *chunk;

	event_active(stream->wake, 0, 0);
	if (!stream->demand) {
		stream->round = round;
		return slack_feed_probe(stream);
	}
	/* What is read on admission has no time to be early, and the player waits for it. */
	while (++stream->round <= round)
		stream->server->counters.late_rounds += stream->round > stream->first_round + 1 &&
							is_late(stream, stream->round);
	stream->round = round;
	STAILQ_FOREACH(chunk, &stream->chunks, link)
		if (chunk->round <= round)
			slack_return_blocks(chunk);
	set_limits(stream, round);
	/* What it has sent early leaves its own share of the link free. */
	stream->server->spare_bytes[stream->booking.interface] +=
		MIN(MAX(stream->position, was_offered), offered_by(stream, round)) - was_offered;
	return chunks_push(stream, round + PUSH_AHEAD_ROUNDS);
}

bool stream_end_round(struct stream *stream)
{
	const struct chunk *chunk = STAILQ_FIRST(&stream->chunks);
	u64 offered, taken = stream->position / BLOCK_BYTES;

	if (!stream->demand)
		return !chunk || !chunk->ready_ns || chunk->round + GRACE_ROUNDS >= stream->round;
	offered = offered_by(stream, stream->round) / BLOCK_BYTES;
	/* A last block that is not full is held until the stream is closed. */
	offered += offered_by(stream, stream->round) == stream->playback.end_byte;
	return slack_cover_arrears(stream, offered - MIN(offered, taken)) &&
	       stream->position >= offered_by(stream, stream->round - GRACE_ROUNDS);
}
