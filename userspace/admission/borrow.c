// SPDX-License-Identifier: GPL-2.0
#include "admission/borrow.h"
#include "admission/cache.h"
#include "admission/queue.h"

/* The ready read of @keeper that has @block, or NULL. */
static struct read *kept_by(const struct stream *keeper, u32 block)
{
	struct read *read;

	if (!keeper)
		return NULL;
	TAILQ_FOREACH(read, &keeper->reads, link)
		if (block < read->first_block + read->blocks)
			break;
	return read && read->state == READ_READY && block >= read->first_block ? read : NULL;
}

/* Another's window would let go of the blocks too soon, so only its own counts. */
static struct read *find_keeper(const struct read *read)
{
	const struct stream *stream = stream_of(read);

	if (stream->role)
		return NULL;
	return kept_by(stream->title->resident, read->first_block) ?:
		       kept_by((struct stream *)stream->seat.window, read->first_block);
}

/*
 * A chunk shrinks only from the front, so a read that ends sooner holds more than it is charged.
 * A viewer goes on to the rest, but a look at a small range may not.
 */
static bool may_hold(struct admission *admission, const struct read *read,
		     const struct chunk *chunk, u32 blocks, enum rank rank)
{
	const struct stream *stream = stream_of(read);
	u32 rest = chunk->first_block + chunk->blocks - read->first_block;

	if (blocks < rest && !stream->viewing && !stream_is_booked(stream))
		return false;
	return queue_may_borrow(admission, queue_loan_for(stream, rest), rank);
}

/* One that has been given cannot be split, and is cancelled. */
static bool borrow(struct admission *admission, struct read *read, enum rank rank)
{
	struct chunk *chunk = cache_find(admission, read);
	struct read *keeper;
	struct stream *stream = stream_of(read);
	u32 blocks;

	if (!chunk)
		return false;
	keeper = find_keeper(read);
	blocks = keeper ? keeper->first_block + keeper->blocks : chunk->first_block + chunk->blocks;
	blocks = MIN(blocks - read->first_block, read->blocks);
	if ((blocks < read->blocks && read->state != READ_PLANNED) ||
	    (!keeper && !may_hold(admission, read, chunk, blocks, rank)))
		return false;
	if (blocks < read->blocks)
		queue_split(stream, read, blocks);
	queue_adopt(admission, read, keeper ? keeper->chunk : chunk, keeper);
	if (!keeper && rank == RANK_AHEAD)
		queue_mark_ahead(admission, stream, true);
	admission->counters.borrowed_blocks += blocks;
	stream_wake(stream);
	return true;
}

bool borrow_is_sure(const struct read *read)
{
	return find_keeper(read);
}

bool borrow_read(struct admission *admission, struct read *read, enum rank rank)
{
	return read->state == READ_PLANNED && borrow(admission, read, rank);
}

static void borrow_up_to(struct admission *admission, struct stream *stream, enum read_state last)
{
	struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link)
		if (read->state <= last && read_is_pending(read) &&
		    read->round <= this_round(admission) + PUSH_AHEAD_ROUNDS)
			borrow(admission, read, RANK_AHEAD);
}

void borrow_coming(struct admission *admission, struct stream *stream)
{
	borrow_up_to(admission, stream, READ_PLANNED);
}

void borrow_and_push(struct admission *admission, struct stream *stream)
{
	queue_plan_coming(admission, stream);
	borrow_up_to(admission, stream, READ_GIVEN);
	queue_push(admission, stream);
}
