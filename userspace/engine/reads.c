// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/error.h"
#include "daemon/stream.h"

/* A socket seldom takes more at once, so following the chain further would be wasted. */
#define MOST_WRITE_BYTES MIB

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

static u32 next_step(const struct stream *stream)
{
	return demand_step_of(stream->booking.demand, stream->next.round);
}

/* The module gets both copies, so that it can fail over by itself. */
static struct exedra_read queue_next(struct stream *stream, u64 round)
{
	const struct playback_read *next = &stream->next;
	const u8 *reserved = stream->booking.copies;
	enum copy copy = reserved ? reserved[next->part] : PRIMARY;
	struct chunk *chunk = allocate(1, sizeof(*chunk));
	struct exedra_read read, other;

	*chunk = (struct chunk){ stream, next->first_block, next->blocks, round };
	if (stream->demand)
		chunk->step = next_step(stream);
	memcpy(chunk->extent, next->extent, sizeof(chunk->extent));
	STAILQ_INSERT_TAIL(&stream->chunks, chunk, link);
	stream->all_pushed = !playback_next_read(&stream->playback, &stream->next);
	read = read_of(chunk, copy, round);
	other = read_of(chunk, other_copy(copy), round);
	if (read.disk == NO_DISK || other.disk == NO_DISK)
		return read.disk == NO_DISK ? other : read;
	read.flags = EXEDRA_READ_MIRRORED;
	read.mirror_disk = other.disk;
	read.mirror_sector = other.sector;
	return read;
}

static int push(struct stream *stream, const struct exedra_read *reads, u32 count)
{
	if (exedra_push_reads(&stream->server->client, stream->id, reads, count))
		return fail_module("take a stream's reads");
	return 0;
}

struct chunk *chunks_push_next(struct stream *stream, u32 blocks, u64 round, bool urgent)
{
	struct exedra_read read;

	stream->next.blocks = blocks;
	read = queue_next(stream, round);
	read.flags |= urgent ? EXEDRA_READ_URGENT : 0;
	if (push(stream, &read, 1))
		return NULL;
	return (struct chunk *)(uintptr_t)read.cookie;
}

/* The module takes all of a batch or none, and the queue must have no hole. */
static void take_back(struct stream *stream, const struct exedra_read *reads, u32 count,
		      const struct playback_read *next)
{
	for (u32 i = 0; i < count; i++) {
		struct chunk *chunk = (struct chunk *)(uintptr_t)reads[i].cookie;

		STAILQ_REMOVE(&stream->chunks, chunk, chunk, link);
		free(chunk);
	}
	stream->next = *next;
	stream->all_pushed = false;
}

/* After the last step that is reserved for @round or sooner. One may be earlier than the one before. */
static u32 end_step(const struct booking *booking, u32 first, u64 round)
{
	const struct demand *demand = booking->demand;
	u32 end = first;

	for (u32 step = first;
	     step < demand->nr_steps &&
	     booking->start + demand->steps[step].round <= round + demand->most_early_rounds;
	     step++)
		if (booking_round(booking, step) <= round)
			end = step + 1;
	return end;
}

int chunks_push(struct stream *stream, u64 round)
{
	u32 end = end_step(&stream->booking, next_step(stream), round);
	struct exedra_read reads[EXEDRA_MAX_BATCH];
	u32 count;

	do {
		const struct playback_read first = stream->next;

		for (count = 0;
		     count < ARRAY_SIZE(reads) && !stream->all_pushed && next_step(stream) < end;
		     count++)
			reads[count] = queue_next(stream, booking_round(&stream->booking,
									next_step(stream)));
		if (count && push(stream, reads, count)) {
			take_back(stream, reads, count, &first);
			return -1;
		}
	} while (count);
	return 0;
}

static bool is_intact(const struct chunk *chunk)
{
	const struct exedra_client *client = &chunk->stream->server->client;
	const u32 *checksums = chunk->stream->playback.desc->checksums + chunk->first_block;
	u64 start_ns = monotonic_ns();
	u32 block = chunk->pool_block;
	bool intact = true;

	for (u32 i = 0; i < chunk->blocks && intact; i++, block = client->chain[block])
		intact = block_checksum(exedra_block(client, block)) == checksums[i];
	chunk->stream->server->counters.checksum_ns += monotonic_ns() - start_ns;
	return intact;
}

/* The module retries an error, but cannot tell wrong data from right. */
static bool retry(struct chunk *chunk, const struct exedra_event *event)
{
	struct stream *stream = chunk->stream;
	struct exedra_client *client = &stream->server->client;
	enum copy answered = kernel_index(stream->server, &chunk->extent[PRIMARY]) == event->disk ?
				     PRIMARY :
				     MIRROR;
	struct exedra_read read = read_of(chunk, other_copy(answered), stream->round);

	if (chunk->retried || event->flags & EXEDRA_EVENT_RETRIED || read.disk == NO_DISK)
		return false;
	chunk->retried = true;
	if (event->blocks &&
	    exedra_release_blocks(client, stream->id, event->cookie, event->blocks))
		return false;
	return !push(stream, &read, 1);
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

void chunks_arrived(const struct exedra_event *event)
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
	if (chunk->first_block * BLOCK_BYTES < chunk->stream->reach)
		event_active(chunk->stream->wake, 0, 0);
}

static void drop_first_chunk(struct stream *stream)
{
	struct chunk *chunk = STAILQ_FIRST(&stream->chunks);

	STAILQ_REMOVE_HEAD(&stream->chunks, link);
	slack_return_blocks(chunk);
	free(chunk);
}

void chunks_drop(struct stream *stream)
{
	while (!STAILQ_EMPTY(&stream->chunks))
		drop_first_chunk(stream);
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

int chunks_peek(const struct stream *stream, struct iovec *parts, int most)
{
	const struct exedra_client *client = &stream->server->client;
	u64 position = stream->position,
	    spare = stream->server->spare_bytes[stream->booking.interface];
	u64 end = MAX(position, MIN(stream->reach, MAX(stream->limit, position) + spare));
	const struct chunk *chunk;
	int count = 0;

	end = MIN(end, position + MOST_WRITE_BYTES);
	STAILQ_FOREACH(chunk, &stream->chunks, link) {
		u32 block = chunk->pool_block;

		if (chunk->error && !count && position < end) {
			errno = chunk->error;
			return fail("%s",
				    errno == EBADMSG ? "a checksum is wrong" : strerror(errno));
		}
		for (u32 i = 0; i < chunk->blocks; i++, block = client->chain[block]) {
			size_t skip = position % BLOCK_BYTES;
			size_t bytes = MIN(BLOCK_BYTES - skip, end - position);

			if (!chunk->ready_ns || !bytes ||
			    !add_part(parts, &count, most, exedra_block(client, block) + skip,
				      bytes))
				return count;
			position += bytes;
		}
	}
	return count;
}

int chunks_consume(struct stream *stream, size_t bytes)
{
	u64 *spare = &stream->server->spare_bytes[stream->booking.interface];
	struct exedra_client *client = &stream->server->client;
	struct chunk *chunk;

	*spare -= MIN(*spare, MIN(bytes, stream->position + bytes -
						 MIN(stream->position + bytes, stream->limit)));
	stream->position += bytes;
	while ((chunk = STAILQ_FIRST(&stream->chunks))) {
		u32 sent = MIN(stream->position / BLOCK_BYTES - chunk->first_block, chunk->blocks);

		if (!sent)
			break;
		/* The chain is another read's as soon as it is released. */
		for (u32 i = 0; i < sent; i++)
			chunk->pool_block = client->chain[chunk->pool_block];
		if (exedra_release_blocks(client, stream->id, (uintptr_t)chunk, sent))
			return fail_module("take back blocks");
		chunk->first_block += sent;
		chunk->blocks -= sent;
		if (!chunk->blocks)
			drop_first_chunk(stream);
	}
	return 0;
}
