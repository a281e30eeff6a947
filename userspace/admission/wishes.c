// SPDX-License-Identifier: GPL-2.0
#include "admission/backlog.h"
#include "admission/borrow.h"
#include "admission/queue.h"
#include "admission/segments.h"
#include "admission/wishes.h"

/* Among those with no seat, a first byte goes before bytes that are up to this late. */
#define FIRST_BYTE_PRECEDENCE_NS (30 * (s64)NS_PER_S)
/* A stream that reads ahead has at most so many strides for each of its title's disks. */
#define AHEAD_STRIDES_PER_DISK 2

static s64 due_ns(const struct stream *stream, const struct read *read)
{
	if (read_is_first(read))
		return (s64)stream->first_byte_ns;
	return play_clock_due_ns(&stream->clock, MAX(read_first_byte(read), stream->position));
}

static bool is_owed(const struct admission *admission, const struct stream *stream,
		    const struct read *read)
{
	if (read->round != NO_ROUND)
		return (s64)round_read_ns(admission, read->round) > due_ns(stream, read);
	return stream_is_booked(stream) || read_first_byte(read) < stream->owed_end;
}

static u64 ahead_end(const struct admission *admission, const struct stream *stream)
{
	const struct descriptor *desc = stream_desc(stream);
	u64 blocks = MIN(queue_ahead_blocks(admission) / MAX(admission->readers_ahead, 1),
			 (u64)AHEAD_STRIDES_PER_DISK * desc->nr_disks * desc->stride_blocks);

	return MIN(stream->wanted_end, stream->position + MAX(blocks, 1) * BLOCK_BYTES);
}

static bool is_wanted(const struct stream *stream, const struct read *read)
{
	return read_is_pending(read) && read_end_byte(read) > stream->position;
}

static bool is_awaited(const struct stream *stream, const struct read *read)
{
	const struct cursor *cursor;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->position >= read_first_byte(read))
			return true;
	return false;
}

/* The first read that it is owed, or else the next that it would take, or NULL. */
static struct read *first_wish(const struct admission *admission, struct stream *stream)
{
	struct read *read, *next = NULL;

	while (queue_plan(stream, stream->owed_end, !stream->viewing && !stream->wanted_end))
		;
	TAILQ_FOREACH(read, &stream->reads, link) {
		if (!is_wanted(stream, read))
			continue;
		if (is_owed(admission, stream, read))
			return read;
		next = next ?: read;
	}
	next = next ?: queue_plan(stream, ahead_end(admission, stream), false);
	if (!next || read_first_byte(next) >= ahead_end(admission, stream) ||
	    (!is_awaited(stream, next) && borrow_is_sure(next)))
		return NULL;
	return next;
}

static enum rank rank_of(const struct admission *admission, const struct stream *stream,
			 const struct read *read)
{
	if (!is_owed(admission, stream, read))
		return segments_may_have_sought(admission, stream) && is_awaited(stream, read) ?
			       RANK_ASKED :
			       RANK_AHEAD;
	if (admission->now_ns < stream->promised_ns || stream->superseded)
		return read_is_first(read) ? RANK_ASKED : RANK_AHEAD;
	if (stream->allowance.capped && stream->allowance.credit_bytes <= 0)
		return RANK_ASKED;
	return stream_has_promise(stream) ? RANK_PROMISED : RANK_ASKED;
}

/* One who reads ahead keeps its turn until it is granted. */
static s64 turn_ns(const struct admission *admission, const struct stream *stream)
{
	const struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link)
		if (read->wish.queue && read->wish.rank == RANK_AHEAD)
			return read->wish.due_ns;
	return (s64)admission->now_ns;
}

static void enqueue(struct read *read, struct disk_state *disk, enum rank rank, s64 due)
{
	struct read_list *queue = &disk->wishes[rank];
	struct read *before;

	if (read->wish.queue == queue && read->wish.due_ns == due)
		return;
	read_withdraw(read);
	read->wish = (struct wish){ queue, rank, due };
	before = TAILQ_LAST(queue, read_list);
	while (before && before->wish.due_ns > due)
		before = TAILQ_PREV(before, read_list, wish.link);
	if (before)
		TAILQ_INSERT_AFTER(queue, before, read, wish.link);
	else
		TAILQ_INSERT_HEAD(queue, read, wish.link);
}

static s64 deadline_ns(const struct stream *stream, const struct read *read, enum rank rank)
{
	/* If it has sought, it needs the segment about as soon as it could have played one. */
	if (rank == RANK_ASKED && stream->segments.woke_ns)
		return MIN(due_ns(stream, read),
			   (s64)stream->asked_ns + play_clock_segment_ns(&stream->clock) / 2);
	return due_ns(stream, read) -
	       (rank == RANK_ASKED && read_is_first(read) ? FIRST_BYTE_PRECEDENCE_NS : 0);
}

/* It keeps its place in a queue, unless the other copy's disk is idler and has no queue. */
static u32 disk_to_wait_for(const struct admission *admission, const struct read *read,
			    enum rank rank)
{
	enum copy best = backlog_best_copy(admission, read);
	u32 other = read->extent[backlog_usable_copy(admission, read, !best)].disk;

	if (read->state == READ_PLANNED && read->title->desc->mirrored &&
	    read->wish.queue == &admission->disks[other].wishes[rank] &&
	    !TAILQ_EMPTY(&admission->disks[read->extent[best].disk].wishes[rank]))
		return other;
	return backlog_slowest(admission, read, best).disk;
}

/*
 * If a stream waited for one disk at a time, those that a busy disk had held up would move on to
 * the next together, and the jam would go round the array.
 */
void wishes_update(struct admission *admission, struct stream *stream)
{
	bool wished[MAX_DISKS] = {}, follows = false;
	s64 turn = turn_ns(admission, stream);
	struct read *first, *read;

	do
		first = first_wish(admission, stream);
	while (first && borrow_read(admission, first, rank_of(admission, stream, first)));
	TAILQ_FOREACH(read, &stream->reads, link) {
		enum rank rank;
		u32 disk;

		if (read != first && !(follows && is_wanted(stream, read))) {
			read_withdraw(read);
			continue;
		}
		rank = rank_of(admission, stream, read);
		disk = disk_to_wait_for(admission, read, rank);
		if (follows && (rank != RANK_PROMISED || wished[disk])) {
			read_withdraw(read);
			continue;
		}
		enqueue(read, &admission->disks[disk], rank,
			rank == RANK_AHEAD ? turn : deadline_ns(stream, read, rank));
		read->wish.follows = follows;
		wished[disk] = true;
		follows = true;
	}
}

struct read *wishes_next(const struct disk_state *disk)
{
	for (int rank = 0; rank < RANKS; rank++)
		if (!TAILQ_EMPTY(&disk->wishes[rank]))
			return TAILQ_FIRST(&disk->wishes[rank]);
	return NULL;
}

bool wish_comes_before(const struct wish *wish, const struct wish *other)
{
	return wish->rank != other->rank ? wish->rank < other->rank : wish->due_ns < other->due_ns;
}
