// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/error.h"
#include "daemon/stream.h"

/* A first read must reach the module before its sweep is sorted. */
#define PUSH_MARGIN_NS (20 * NS_PER_MS)

static u64 due_by(const struct stream *stream, u64 round)
{
	return playback_sent_by(&stream->playback, (s64)(round - stream->booking.start));
}

static u32 kernel_index(const struct server *server, const struct extent *extent)
{
	return extent->disk == NO_DISK ? NO_DISK : server->disks[extent->disk].kernel_index;
}

static enum copy other_copy(enum copy copy)
{
	return copy == PRIMARY ? MIRROR : PRIMARY;
}

static struct exedra_read read_of(const struct chunk *chunk, enum copy copy, u64 round)
{
	return (struct exedra_read){
		.cookie = (uintptr_t)chunk,
		.round = round,
		.sector = chunk->extent[copy].first_byte / SECTOR_BYTES,
		.disk = kernel_index(chunk->stream->server, &chunk->extent[copy]),
		.blocks = chunk->blocks,
	};
}

/* The module gets both copies, so that it can fail over by itself. */
static struct exedra_read queue_next(struct stream *stream)
{
	const struct playback_read *next = &stream->next;
	const u8 *reserved = stream->booking.copies;
	enum copy copy = reserved ? reserved[next->piece - stream->first_piece] : PRIMARY;
	struct chunk *chunk = allocate(1, sizeof(*chunk));
	struct exedra_read read, other;

	*chunk = (struct chunk){ stream, next->first_block, next->blocks };
	memcpy(chunk->extent, next->extent, sizeof(chunk->extent));
	STAILQ_INSERT_TAIL(&stream->chunks, chunk, link);
	read = read_of(chunk, copy, stream->booking.start + next->round);
	other = read_of(chunk, other_copy(copy), read.round);
	if (read.disk == NO_DISK || other.disk == NO_DISK)
		return read.disk == NO_DISK ? other : read;
	read.flags = EXEDRA_READ_MIRRORED;
	read.mirror_disk = other.disk;
	read.mirror_sector = other.sector;
	return read;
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

static bool has_every_piece(const struct stream *stream)
{
	const struct descriptor *desc = stream->playback.desc;
	const struct calendar *calendar = &stream->server->calendar;

	if (!memchr(calendar->out, true, desc->nr_disks))
		return true;
	for (const struct piece *piece = stream->first_piece;
	     piece < desc->pieces + desc->nr_pieces &&
	     piece->first_block < stream->playback.end_block;
	     piece++)
		if (calendar->out[piece->disk[PRIMARY]] &&
		    (!desc->mirrored || calendar->out[piece->disk[MIRROR]]))
			return false;
	return true;
}

static int reserve(struct stream *stream, u32 interface)
{
	struct server *server = stream->server;
	enum resource lacking;

	if (!has_every_piece(stream))
		return fail("a disk that holds the title has failed");
	stream->booking = (struct booking){
		.demand = &stream->demand->demand,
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
				   .title_id = title->title.entry.id,
				   .position = first_byte,
				   .limit = first_byte,
				   .round = server->calendar.now };
	STAILQ_INIT(&stream->chunks);
	playback_init(&stream->playback, &title->title.desc, first_byte, end_byte);
	playback_next_read(&stream->playback, &stream->next);
	stream->first_piece = stream->next.piece;
	stream->demand = library_get_demand(server, title, &stream->playback);
	if (reserve(stream, interface)) {
		library_put_demand(stream->demand);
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

void stream_rebook(struct stream *stream, struct open_title *title)
{
	library_put_demand(stream->demand);
	stream->demand = library_get_demand(stream->server, title, &stream->playback);
	stream->booking.demand = &stream->demand->demand;
	calendar_adopt(&stream->server->calendar, &stream->booking);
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
	library_put_demand(stream->demand);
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

/* The module retries an error, but cannot tell wrong data from right. */
static bool retry(struct chunk *chunk, const struct exedra_event *event)
{
	struct stream *stream = chunk->stream;
	struct client *client = &stream->server->client;
	enum copy answered = kernel_index(stream->server, &chunk->extent[PRIMARY]) == event->disk ?
				     PRIMARY :
				     MIRROR;
	struct exedra_read read = read_of(chunk, other_copy(answered), stream->round);

	if (chunk->retried || event->flags & EXEDRA_EVENT_RETRIED || read.disk == NO_DISK)
		return false;
	chunk->retried = true;
	if (event->blocks && client_release(client, stream->id, event->cookie, event->blocks))
		return false;
	return !client_push(client, stream->id, &read, 1);
}

/* One copy or both are bad. What a failed disk does is no news. */
static void report_fault(const struct chunk *chunk, bool unserved)
{
	struct server *server = chunk->stream->server;
	bool disk_is_out = false;

	for (int copy = 0; copy < COPIES; copy++) {
		if (chunk->extent[copy].disk == NO_DISK)
			continue;
		disk_is_out |= server->calendar.out[chunk->extent[copy].disk];
		health_suspect(server, chunk->extent[copy].disk);
	}
	if (unserved || !disk_is_out)
		mender_repair(server, chunk->stream->title_id, chunk->first_block, chunk->blocks);
}

void stream_arrived(const struct exedra_event *event)
{
	struct chunk *chunk = (struct chunk *)(uintptr_t)event->cookie;
	bool retried = event->flags & EXEDRA_EVENT_RETRIED;
	int error;

	chunk->pool_block = event->first_block;
	error = -event->status ?: (is_intact(chunk) ? 0 : EBADMSG);
	if (error != ENOBUFS && (error || retried)) {
		if (!chunk->retried)
			report_fault(chunk, error);
		if (error && retry(chunk, event))
			return;
	}
	chunk->stream->server->counters.reads_retried += !error && (retried || chunk->retried);
	chunk->error = error;
	if (!error)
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
