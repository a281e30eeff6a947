// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/error.h"
#include "daemon/stream.h"

/* The module reads this far on by itself, should the daemon be held up. */
#define PUSH_AHEAD_ROUNDS 4
/* A first read must reach the module before its sweep is sorted. */
#define PUSH_MARGIN_NS (20 * NS_PER_MS)

static u64 due_by(const struct stream *stream, u64 round)
{
	return playback_sent_by(&stream->playback, (s64)(round - stream->booking.start));
}

static struct exedra_read queue_next(struct stream *stream)
{
	const struct playback_read *next = &stream->next;
	struct chunk *chunk = allocate(1, sizeof(*chunk));

	*chunk = (struct chunk){ stream, next->first_block, next->blocks };
	STAILQ_INSERT_TAIL(&stream->chunks, chunk, link);
	return (struct exedra_read){
		.cookie = (uintptr_t)chunk,
		.round = stream->booking.start + next->round,
		.sector = next->extent[PRIMARY].first_byte / SECTOR_BYTES,
		.disk = stream->server->disks[next->extent[PRIMARY].disk].kernel_index,
		.blocks = next->blocks,
	};
}

static int push_reads(struct stream *stream)
{
	struct exedra_read reads[EXEDRA_MAX_BATCH];
	u32 count;

	do {
		for (count = 0; count < ARRAY_SIZE(reads) && !stream->all_pushed &&
				stream->booking.start + stream->next.round <=
					stream->round + PUSH_AHEAD_ROUNDS;
		     count++) {
			reads[count] = queue_next(stream);
			stream->all_pushed = !playback_next_read(&stream->playback, &stream->next);
		}
		if (count && client_push(&stream->server->client, stream->id, reads, count))
			return -1;
	} while (count);
	return 0;
}

static const struct demand *demand_of(struct stream *stream, struct open_title *title)
{
	const struct playback *playback = &stream->playback;
	bool whole = playback->end_byte - playback->first_byte == playback->desc->bytes;
	struct demand *demand = whole ? &title->whole : &stream->part;

	if (!demand->rounds)
		demand_init(demand, playback, stream->server->store.profiles, ACCOUNTING_EXACT);
	return demand;
}

static int reserve(struct stream *stream, const struct demand *demand, u32 interface)
{
	struct server *server = stream->server;
	enum resource lacking;

	for (u32 i = 0; i < demand->nr_charges; i++)
		if (!store_device(&server->store, demand->charges[i].disk))
			return fail("a disk that holds the title has failed");
	stream->booking = (struct booking){
		.demand = demand,
		.interface = interface,
		.start = client_round_at(&server->client, monotonic_ns() + PUSH_MARGIN_NS) + 1,
	};
	lacking = calendar_admit(&server->calendar, &stream->booking,
				 server->config->lookahead_rounds);
	return lacking ? fail("the server is full (%s)", resource_names[lacking]) : 0;
}

struct stream *stream_admit(struct server *server, struct open_title *title, u64 first_byte,
			    u64 end_byte, u32 interface)
{
	struct stream *stream = allocate(1, sizeof(*stream));

	*stream = (struct stream){ .server = server,
				   .position = first_byte,
				   .limit = first_byte,
				   .round = server->calendar.now };
	STAILQ_INIT(&stream->chunks);
	playback_init(&stream->playback, &title->title.desc, first_byte, end_byte);
	playback_next_read(&stream->playback, &stream->next);
	if (reserve(stream, demand_of(stream, title), interface)) {
		demand_free(&stream->part);
		free(stream);
		return NULL;
	}
	server->counters.active++;
	if (client_open_stream(&server->client, &stream->id) || push_reads(stream)) {
		stream_close(stream);
		return NULL;
	}
	return stream;
}

static void drop_first_chunk(struct stream *stream)
{
	struct chunk *chunk = STAILQ_FIRST(&stream->chunks);

	STAILQ_REMOVE_HEAD(&stream->chunks, link);
	free(chunk);
}

/* The module drops the stream's events with it, so no cookie outlives its chunk. */
void stream_close(struct stream *stream)
{
	if (stream->id)
		client_close_stream(&stream->server->client, stream->id);
	while (!STAILQ_EMPTY(&stream->chunks))
		drop_first_chunk(stream);
	calendar_release(&stream->server->calendar, &stream->booking);
	stream->server->counters.active--;
	demand_free(&stream->part);
	free(stream);
}

/* Judged by the module's clock, so a busy daemon hides nothing. */
static bool is_late(const struct stream *stream, u64 round)
{
	u64 start_ns = client_round_start_ns(&stream->server->client, round);
	u64 from = due_by(stream, round - 1), to = due_by(stream, round);
	const struct chunk *chunk;

	STAILQ_FOREACH(chunk, &stream->chunks, link) {
		u64 end_block = chunk->first_block + chunk->blocks;

		if (from == to || chunk->first_block * BLOCK_BYTES >= to)
			return false;
		if (end_block * BLOCK_BYTES > from &&
		    (!chunk->ready_ns || chunk->ready_ns > start_ns))
			return true;
	}
	return !stream->all_pushed && stream->next.first_block * BLOCK_BYTES < to;
}

int stream_begin_round(struct stream *stream, u64 round)
{
	while (stream->round < round)
		stream->server->counters.late_rounds += is_late(stream, ++stream->round);
	stream->limit = due_by(stream, round);
	event_active(stream->wake, 0, 0);
	return push_reads(stream);
}

static bool is_intact(const struct chunk *chunk)
{
	const struct client *client = &chunk->stream->server->client;
	const u32 *checksums = chunk->stream->playback.desc->checksums + chunk->first_block;
	u32 block = chunk->pool_block;

	for (u32 i = 0; i < chunk->blocks; i++, block = client->chain[block])
		if (block_checksum(client_block(client, block)) != checksums[i])
			return false;
	return true;
}

void stream_arrived(const struct exedra_event *event)
{
	struct chunk *chunk = (struct chunk *)(uintptr_t)event->cookie;

	chunk->pool_block = event->first_block;
	chunk->error = -event->status ?: (is_intact(chunk) ? 0 : EBADMSG);
	if (!chunk->error)
		chunk->ready_ns = event->done_ns;
	if (chunk->first_block * BLOCK_BYTES < chunk->stream->limit)
		event_active(chunk->stream->wake, 0, 0);
}

bool stream_out_of_grace(const struct stream *stream)
{
	return stream->position < due_by(stream, stream->round - GRACE_ROUNDS);
}

/* Appends a run of bytes, and returns false if there is no room for it. */
static bool add_part(struct iovec *parts, int *count, int most, const u8 *data, size_t bytes)
{
	struct iovec *last = *count ? &parts[*count - 1] : NULL;

	if (last && (u8 *)last->iov_base + last->iov_len == data)
		last->iov_len += bytes;
	else if (*count < most)
		parts[(*count)++] = (struct iovec){ (void *)data, bytes };
	else
		return false;
	return true;
}

int stream_peek(const struct stream *stream, struct iovec *parts, int most)
{
	const struct client *client = &stream->server->client;
	u64 position = stream->position;
	const struct chunk *chunk;
	int count = 0;

	STAILQ_FOREACH(chunk, &stream->chunks, link) {
		u32 block = chunk->pool_block;

		if (chunk->error && !count && position < stream->limit) {
			errno = chunk->error;
			return fail("%s",
				    errno == EBADMSG ? "a checksum is wrong" : strerror(errno));
		}
		for (u32 i = 0; i < chunk->blocks; i++, block = client->chain[block]) {
			size_t skip = position % BLOCK_BYTES;
			size_t bytes = MIN(BLOCK_BYTES - skip, stream->limit - position);

			if (!chunk->ready_ns || !bytes ||
			    !add_part(parts, &count, most, client_block(client, block) + skip,
				      bytes))
				return count;
			position += bytes;
		}
	}
	return count;
}

int stream_consume(struct stream *stream, size_t bytes)
{
	struct client *client = &stream->server->client;
	struct chunk *chunk;

	stream->position += bytes;
	while ((chunk = STAILQ_FIRST(&stream->chunks))) {
		u32 sent = MIN(stream->position / BLOCK_BYTES - chunk->first_block, chunk->blocks);

		if (!sent)
			break;
		/* The chain is another read's as soon as it is released. */
		for (u32 i = 0; i < sent; i++)
			chunk->pool_block = client->chain[chunk->pool_block];
		if (client_release(client, stream->id, (uintptr_t)chunk, sent))
			return -1;
		chunk->first_block += sent;
		chunk->blocks -= sent;
		if (!chunk->blocks)
			drop_first_chunk(stream);
	}
	return 0;
}
