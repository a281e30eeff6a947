// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "engine/checking.h"
#include "engine/combining.h"
#include "engine/errands.h"
#include "engine/health.h"
#include "engine/reads.h"
#include "engine/titles.h"

static u32 kernel_index(const struct array *array, const struct extent *extent)
{
	return extent->disk == NO_DISK ? NO_DISK : array->disks[extent->disk].kernel_index;
}

static enum copy other_copy(enum copy copy)
{
	return copy == PRIMARY ? MIRROR : PRIMARY;
}

static struct exedra_read one_copy(const struct array *array, const struct read *read,
				   enum copy copy)
{
	return (struct exedra_read){
		.cookie = (uintptr_t)read->chunk,
		.round = read->round,
		.sector = read->extent[copy].first_byte / SECTOR_BYTES,
		.disk = kernel_index(array, &read->extent[copy]),
		.blocks = read->blocks,
	};
}

/*
 * The module gets both copies, so that it can fail over by itself. It cancels only whole streams,
 * and a chunk may outlive the viewer that it was read for, so each chunk has a stream of its own.
 */
static int give(void *driver, struct read *read, bool urgent)
{
	struct array *array = ((struct reads *)driver)->array;
	struct exedra_read first = one_copy(array, read, read->copy);
	struct exedra_read other = one_copy(array, read, other_copy(read->copy));
	u32 *stream = &read->chunk->handle;

	if (first.disk == NO_DISK) {
		first = other;
	} else if (other.disk != NO_DISK) {
		first.flags = EXEDRA_READ_MIRRORED;
		first.mirror_disk = other.disk;
		first.mirror_sector = other.sector;
	}
	if (first.disk == NO_DISK)
		return -ENODEV;
	if (read->title->desc->parities) {
		/* It may have hung, and the module hands reads back only as a disk is bypassed. */
		if (array->disks[read->extent[PRIMARY].disk].health.state == HEALTH_FAILED)
			return -EIO;
		first.flags = array->writable_pool ? EXEDRA_READ_REBUILDABLE : 0;
	}
	first.flags |= urgent ? EXEDRA_READ_URGENT : 0;
	read->chunk->cookie = first.cookie;
	if (exedra_open_stream(&array->client, stream) ||
	    exedra_push_reads(&array->client, *stream, &first, 1))
		return -errno;
	return 0;
}

static int hasten(void *driver, struct read *read, bool urgent)
{
	struct array *array = ((struct reads *)driver)->array;

	return exedra_hasten_read(&array->client, read->chunk->handle, (uintptr_t)read->chunk,
				  read->round, urgent) ?
		       -errno :
		       0;
}

/* The module refuses only blocks that the read does not have, which would be a fault of ours. */
static void release(void *driver, struct chunk *chunk, u32 blocks)
{
	struct exedra_client *client = &((struct reads *)driver)->array->client;

	/* The chain is another read's as soon as it is released. */
	for (u32 i = 0; i < blocks; i++)
		chunk->pool_block = client->chain[chunk->pool_block];
	if (exedra_release_blocks(client, chunk->handle, chunk->cookie, blocks))
		notice("the module cannot take back blocks: %m");
}

static void drop(void *driver, struct chunk *chunk)
{
	if (chunk->handle)
		exedra_close_stream(&((struct reads *)driver)->array->client, chunk->handle);
}

static int combine(void *driver, struct read *read)
{
	const struct chunk *first =
		&read->remake->units[__builtin_ctz(read->remake->sources)].chunk;
	int err = combining_make(((struct reads *)driver)->array, read);

	if (err)
		return err;
	drop(driver, read->chunk);
	read->chunk->handle = first->handle;
	read->chunk->cookie = first->cookie;
	read->chunk->pool_block = first->pool_block;
	return 0;
}

static void title_unused(void *driver, struct playable *title)
{
	titles_close_if_unused(title_of(title));
}

const struct admission_ops reads_ops = { give, hasten, combine, release, drop, title_unused };

static bool is_intact(struct reads *reads, const struct read *read)
{
	return checking_is_intact(reads->crew, &reads->array->client, read->chunk->pool_block,
				  read->title->desc->checksums + read->first_block, read->blocks,
				  &reads->checksum_ns);
}

/* The module retries an error, but cannot tell wrong data from right. */
static bool retry(struct array *array, struct read *read, const struct exedra_event *event)
{
	enum copy answered = kernel_index(array, &read->extent[PRIMARY]) == event->disk ? PRIMARY :
											  MIRROR;
	struct exedra_read other = one_copy(array, read, other_copy(answered));

	if (read->chunk->retried || event->flags & EXEDRA_EVENT_RETRIED || other.disk == NO_DISK)
		return false;
	read->chunk->retried = true;
	other.round = array->round;
	return !exedra_push_reads(&array->client, event->stream, &other, 1);
}

/* One copy or both are bad. What a failed disk does is no news. */
static void report_fault(struct reads *reads, const struct read *read, bool unserved)
{
	const struct read *whole = read->whole ?: read;
	bool disk_is_out = false;

	for (int copy = 0; copy < COPIES; copy++) {
		if (read->extent[copy].disk == NO_DISK)
			continue;
		disk_is_out |= array_calendar(reads->array)->out[read->extent[copy].disk];
		health_suspect(reads->array, read->extent[copy].disk);
	}
	if ((unserved && !read->title->desc->parities) || !disk_is_out)
		errands_repair(&reads->mender, title_of(read->title)->title.entry.id,
			       whole->first_block, whole->blocks);
}

void reads_arrived(struct reads *reads, const struct exedra_event *event)
{
	struct read *read = ((struct chunk *)(uintptr_t)event->cookie)->filler;
	bool retried = event->flags & EXEDRA_EVENT_RETRIED;
	struct array *array = reads->array;
	int error;

	read->chunk->pool_block = event->first_block;
	error = -event->status ?: (is_intact(reads, read) ? 0 : EBADMSG);
	if (error && event->blocks)
		release(reads, read->chunk, event->blocks);
	if (error == ETIMEDOUT && read->title->desc->parities)
		health_note_bypass(array, read->extent[PRIMARY].disk);
	if (error != ENOBUFS && (error || retried)) {
		if (!read->chunk->retried)
			report_fault(reads, read, error);
		if (error && retry(array, read, event))
			return;
	}
	reads->retried += !error && (retried || read->chunk->retried);
	admission_read_done(array->admission, read, error, array_time_ns(array, event->done_ns));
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

int reads_gather(const struct reads *reads, const struct read *read, u64 byte, u64 bytes,
		 struct iovec *parts, int most)
{
	const struct exedra_client *client = &reads->array->client;
	u64 end = byte + bytes;
	int count = 0;

	for (; byte < end; read = TAILQ_NEXT(read, link)) {
		u32 block = read->chunk->pool_block;

		for (u32 i = read->chunk->first_block;
		     i < read->first_block + read->blocks && byte < end;
		     i++, block = client->chain[block]) {
			size_t skip = byte % BLOCK_BYTES,
			       length = MIN(BLOCK_BYTES - skip, end - byte);

			if (i < byte / BLOCK_BYTES)
				continue;
			if (!add_part(parts, &count, most, exedra_block(client, block) + skip,
				      length))
				return count;
			byte += length;
		}
	}
	return count;
}
