// SPDX-License-Identifier: GPL-2.0
#include "admission/borrow.h"
#include "admission/cache.h"
#include "admission/queue.h"

/* One that has been given cannot be split, and is cancelled. */
static bool borrow(struct admission *admission, struct read *read, enum rank rank)
{
	struct chunk *chunk = cache_find(admission, read);
	struct stream *stream = stream_of(read);
	u32 blocks;
	bool kept;

	if (!chunk)
		return false;
	kept = !stream->role && chunk_is_kept(chunk, read->first_block);
	blocks = (kept ? chunk->keeper->first_block + chunk->keeper->blocks :
			 chunk->first_block + chunk->blocks) -
		 read->first_block;
	blocks = MIN(blocks, read->blocks);
	if ((blocks < read->blocks && read->state != READ_PLANNED) ||
	    (!kept && !queue_may_borrow(admission, queue_loan_for(stream, blocks), rank)))
		return false;
	if (blocks < read->blocks)
		queue_split(stream, read, blocks);
	queue_adopt(admission, read, chunk, kept);
	if (!kept && rank == RANK_AHEAD)
		queue_mark_ahead(admission, stream, true);
	admission->counters.borrowed_blocks += blocks;
	stream_wake(stream);
	return true;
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
