/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One stream's reads, from being planned to being sent, and the blocks that they hold. What a
 * stream holds beyond its booking's blocks is a loan.
 */
#ifndef ADMISSION_QUEUE_H
#define ADMISSION_QUEUE_H

#include "admission/state.h"

static inline u64 read_first_byte(const struct read *read)
{
	return read->first_block * BLOCK_BYTES;
}

static inline u64 read_end_byte(const struct read *read)
{
	return (read->first_block + read->blocks) * BLOCK_BYTES;
}

/* Whether it has yet to begin, so that slack could still read it. */
static inline bool read_is_pending(const struct read *read)
{
	return read->state <= READ_GIVEN && !read->holds_blocks;
}

/* Whether it holds the first byte that its player is waiting for. */
static inline bool read_is_first(const struct read *read)
{
	const struct stream *stream = stream_of(read);

	return !stream->clock.running && read_first_byte(read) <= stream->position;
}

/* Takes it out of any queue for slack. That also happens as it begins, ends or is freed. */
void read_withdraw(struct read *read);

/* Starts the plan at the first read of the playback. */
void queue_start_plan(struct stream *stream);
/* Forgets the planned reads at the end, and makes the playback of all that follows the rest. */
void queue_replan(struct admission *admission, struct stream *stream);
/* Adds the next read, if it starts before @end_byte. With @cut, it stops there too. */
struct read *queue_plan(struct stream *stream, u64 end_byte, bool cut);
/* Plans again what has been released from @byte on. */
void queue_rewind(struct stream *stream, u64 byte);
/* Leaves the first @blocks in a planned read, and puts the rest after it. */
void queue_split(struct stream *stream, struct read *read, u32 blocks);
/* The first plans the reads that the booking has for the coming rounds, and the second gives them. */
void queue_plan_coming(struct admission *admission, struct stream *stream);
void queue_push(struct admission *admission, struct stream *stream);
/* Has a pending read done in this round, from @copy if it has not been given yet. */
void queue_lend(struct admission *admission, struct stream *stream, struct read *read,
		enum copy copy, bool urgent, u64 extra_ns);
/* Makes a pending read ready with the blocks of @chunk, which count against it unless a @keeper has them. */
void queue_adopt(struct admission *admission, struct read *read, struct chunk *chunk,
		 struct read *keeper);
/* Call it as the booking ends. Reads that have been given for a later round keep their time. */
void queue_unbook(struct admission *admission, struct stream *stream);
/* The driver has ended @read. Returns the read of the stream that ends with that, if any, and its *@error. */
struct read *queue_outcome(struct admission *admission, struct read *read, int *error, u64 done_ns);
void queue_done(struct admission *admission, struct stream *stream, struct read *read, int error,
		u64 done_ns);
/* Gives back the blocks before the position and its trail. */
void queue_release(struct admission *admission, struct stream *stream);
void queue_drop(struct admission *admission, struct stream *stream);

/* After backlog_begin_round(). */
void queue_begin_round(struct admission *admission, struct stream *stream);
/* After the booking has changed, and as a round begins to end. */
void queue_count_blocks(struct admission *admission, struct stream *stream);
/* How much larger its loan would be with @blocks more. */
u32 queue_loan_for(const struct stream *stream, u32 blocks);
/* What is neither reserved nor lent. It is negative if the next round needs loans back. */
s64 queue_free_blocks(const struct admission *admission);
/* The most that all streams may borrow to read ahead. */
u64 queue_ahead_blocks(const struct admission *admission);
/* Of the blocks that are pinned for loans, those that only a read which is needed now may take. */
u64 queue_urgent_blocks(const struct admission *admission);
/* Whether a loan of @rank may have @blocks more. Each rank leaves some to those before it. */
bool queue_may_borrow(const struct admission *admission, u32 blocks, enum rank rank);
/* Says whether its loan counts against the blocks for reading ahead. */
void queue_mark_ahead(struct admission *admission, struct stream *stream, bool ahead);

#endif
