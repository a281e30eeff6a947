// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <errno.h>

#include "admission/backlog.h"
#include "admission/cache.h"
#include "admission/queue.h"
#include "admission/remake.h"

/* Reading ahead is never taken back, so it has only these quarters of the blocks pinned for loans. */
#define AHEAD_QUARTERS 3

static u32 excess(u32 held, u32 covered)
{
	return held - MIN(held, covered);
}

static u32 loan_with(const struct stream *stream, u32 blocks)
{
	u32 held = stream->held_blocks + blocks;

	return MAX(excess(held, stream->covered_blocks[0]),
		   excess(held + stream->coming_blocks, stream->covered_blocks[1]));
}

static void update_loan(struct admission *admission, struct stream *stream)
{
	u32 loan = loan_with(stream, 0);

	assert(admission->lent_blocks >= stream->loan_blocks);
	admission->lent_blocks = admission->lent_blocks - stream->loan_blocks + loan;
	if (stream->reads_ahead) {
		admission->ahead_blocks = admission->ahead_blocks - stream->loan_blocks + loan;
		admission->readers_ahead -= !loan;
		stream->reads_ahead = loan;
	}
	stream->loan_blocks = loan;
}

u32 queue_loan_for(const struct stream *stream, u32 blocks)
{
	return loan_with(stream, blocks) - loan_with(stream, 0);
}

void queue_mark_ahead(struct admission *admission, struct stream *stream, bool ahead)
{
	if (ahead == stream->reads_ahead || !stream->loan_blocks)
		return;
	stream->reads_ahead = ahead;
	admission->ahead_blocks += ahead ? stream->loan_blocks : -(u64)stream->loan_blocks;
	admission->readers_ahead += ahead ? 1 : -1;
}

s64 queue_free_blocks(const struct admission *admission)
{
	const struct calendar *calendar = &admission->seats.calendar;
	u32 reserved = MAX(calendar_buffer_blocks(calendar, calendar->now),
			   calendar_buffer_blocks(calendar, calendar->now + 1));

	return (s64)calendar->capacity.buffer_blocks + admission->loan_blocks - reserved -
	       (s64)(admission->lent_blocks + admission->seats.resident_blocks);
}

u64 queue_ahead_blocks(const struct admission *admission)
{
	return admission->loan_blocks * AHEAD_QUARTERS / 4;
}

u64 queue_urgent_blocks(const struct admission *admission)
{
	return admission->loan_blocks - queue_ahead_blocks(admission);
}

bool queue_may_borrow(const struct admission *admission, u32 blocks, enum rank rank)
{
	s64 kept = (s64)queue_urgent_blocks(admission) * rank / RANK_AHEAD;

	if (rank == RANK_AHEAD && blocks &&
	    admission->ahead_blocks + blocks > queue_ahead_blocks(admission))
		return false;
	return !blocks || queue_free_blocks(admission) >= blocks + kept;
}

static u32 covered_in(const struct stream *stream, u64 round)
{
	if (stream->role == ROLE_RESIDENT)
		return stream_desc(stream)->blocks;
	return stream_is_booked(stream) ?
		       booking_blocks(&stream->seat.booking, &stream->seat.playback, round) :
		       0;
}

/* Until the round is ending, the client may yet take what the next round does not cover. */
void queue_count_blocks(struct admission *admission, struct stream *stream)
{
	u64 now = this_round(admission);
	const struct read *read;

	stream->covered_blocks[0] = covered_in(stream, now);
	stream->covered_blocks[1] = stream->covered_blocks[0];
	stream->coming_blocks = 0;
	if (admission->round_is_ending) {
		stream->covered_blocks[1] = covered_in(stream, now + 1);
		TAILQ_FOREACH(read, &stream->reads, link)
			if (read->state == READ_GIVEN && read->round == now + 1)
				stream->coming_blocks += read->blocks;
	}
	update_loan(admission, stream);
}

void read_withdraw(struct read *read)
{
	if (read->wish.queue)
		TAILQ_REMOVE(read->wish.queue, read, wish.link);
	read->wish.queue = NULL;
}

static void hold(struct stream *stream, struct read *read)
{
	stream->held_blocks += read->holds_blocks ? 0 : read->blocks;
	read->holds_blocks = true;
}

static void begin_read(struct admission *admission, struct stream *stream, struct read *read,
		       u64 extra_ns)
{
	read_withdraw(read);
	hold(stream, read);
	backlog_add(admission, read, extra_ns);
}

/* Those who still want what a keeper lets go of now hold it themselves. */
static void pass_on(struct admission *admission, const struct read *keeper, u32 blocks)
{
	struct read *read;

	LIST_FOREACH(read, &keeper->chunk->reads, chunk_link) {
		if (read->keeper != keeper || read->first_block >= keeper->first_block + blocks)
			continue;
		read->keeper = NULL;
		hold(stream_of(read), read);
		update_loan(admission, stream_of(read));
	}
}

static void let_go(struct admission *admission, struct read *read, u32 blocks)
{
	struct stream *stream = stream_of(read);

	if (stream->role && read->chunk)
		pass_on(admission, read, blocks);
	if (!read->holds_blocks)
		return;
	assert(stream->held_blocks >= blocks);
	stream->held_blocks -= blocks;
}

static void forget(struct admission *admission, struct read *read)
{
	read_withdraw(read);
	let_go(admission, read, read->blocks);
	remake_end(admission, read);
	cache_detach(admission, read);
	TAILQ_REMOVE(&stream_of(read)->reads, read, link);
	free(read);
}

static struct read *new_read(struct stream *stream, const struct playback_read *from)
{
	struct read *read = allocate(1, sizeof(*read));

	*read = (struct read){ .stream = stream,
			       .title = stream->title,
			       .first_block = from->first_block,
			       .blocks = from->blocks,
			       .round = NO_ROUND,
			       .step = NO_STEP };
	memcpy(read->extent, from->extent, sizeof(read->extent));
	return read;
}

void queue_start_plan(struct stream *stream)
{
	stream->next = (struct playback_read){};
	playback_next_read(&stream->seat.playback, &stream->next);
}

void queue_replan(struct admission *admission, struct stream *stream)
{
	const struct descriptor *desc = stream_desc(stream);
	struct read *last;
	u64 byte;

	while ((last = TAILQ_LAST(&stream->reads, read_list)) && last->state == READ_PLANNED)
		forget(admission, last);
	byte = last ? read_end_byte(last) : stream->position;
	stream->all_planned = byte >= desc->bytes;
	if (stream->all_planned)
		return;
	playback_init(&stream->seat.playback, desc, byte, desc->bytes);
	playback_cut_head(&stream->seat.playback);
	queue_start_plan(stream);
}

static u32 next_step(const struct stream *stream)
{
	return demand_step_of(stream->seat.booking.demand, stream->next.round);
}

struct read *queue_plan(struct stream *stream, u64 end_byte, bool cut)
{
	const struct booking *booking = &stream->seat.booking;
	struct playback_read *next = &stream->next;
	struct read *read;

	if (stream->all_planned || next->first_block * BLOCK_BYTES >= end_byte)
		return NULL;
	if (cut)
		next->blocks =
			MIN(next->blocks, div_round_up(end_byte, BLOCK_BYTES) - next->first_block);
	read = new_read(stream, next);
	if (stream_is_booked(stream) && booking_is_placed(booking, next_step(stream))) {
		read->step = next_step(stream);
		read->round = booking_round(booking, read->step);
		read->copy = booking->copies ? booking->copies[next->part] : PRIMARY;
	} else if (stream_is_booked(stream) && next_step(stream) >= booking_own_steps(booking)) {
		read->round = booking_round(booking, next_step(stream));
	}
	TAILQ_INSERT_TAIL(&stream->reads, read, link);
	stream->all_planned = !playback_next_read(&stream->seat.playback, next);
	return read;
}

void queue_rewind(struct stream *stream, u64 byte)
{
	const struct descriptor *desc = stream_desc(stream);
	struct read *head = TAILQ_FIRST(&stream->reads);
	struct playback_read from = {};
	struct playback playback;
	u64 end_byte = desc->bytes;

	if (head || !stream->all_planned)
		end_byte = (head ? head->first_block : stream->next.first_block) * BLOCK_BYTES;
	if (byte >= end_byte)
		return;
	playback_init(&playback, desc, byte, end_byte);
	while (playback_next_read(&playback, &from)) {
		struct read *read = new_read(stream, &from);

		if (head)
			TAILQ_INSERT_BEFORE(head, read, link);
		else
			TAILQ_INSERT_TAIL(&stream->reads, read, link);
	}
}

static void skip_blocks(struct read *read, u32 blocks)
{
	read->first_block += blocks;
	read->blocks -= blocks;
	for (int copy = 0; copy < COPIES; copy++)
		read->extent[copy].first_byte += blocks * BLOCK_BYTES;
}

void queue_split(struct stream *stream, struct read *read, u32 blocks)
{
	struct read *rest;

	assert(read->state == READ_PLANNED && blocks);
	if (blocks >= read->blocks)
		return;
	rest = duplicate(read, 1, sizeof(*read));
	rest->wish.queue = NULL;
	skip_blocks(rest, blocks);
	read->blocks = blocks;
	TAILQ_INSERT_AFTER(&stream->reads, read, rest, link);
}

static bool give(struct admission *admission, struct read *read, bool urgent)
{
	cache_add(admission, read);
	read->urgent = urgent;
	read->error = backlog_is_lost(admission, read) ?
			      remake_begin(admission, read, 0, urgent) :
			      -admission->ops->give(admission->driver, read, urgent);
	read->state = read->error ? READ_FAILED : READ_GIVEN;
	if (read->error) {
		read_withdraw(read);
		cache_filled(admission, read, read->error);
	}
	return !read->error;
}

/* After the last step that is to be read by @round. A step may be earlier than the one before it. */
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

void queue_plan_coming(struct admission *admission, struct stream *stream)
{
	u64 last = this_round(admission) + PUSH_AHEAD_ROUNDS;
	u32 end = stream->all_planned ? 0 :
					end_step(&stream->seat.booking, next_step(stream), last);

	while (!stream->all_planned && next_step(stream) < end)
		queue_plan(stream, UINT64_MAX, false);
}

/* A read that has a round and no step of its own waits for a keeper's. */
void queue_push(struct admission *admission, struct stream *stream)
{
	u64 now = this_round(admission);
	struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link) {
		bool own = read->step != NO_STEP &&
			   booking_is_placed(&stream->seat.booking, read->step);

		if (read->state != READ_PLANNED || read->round > now + PUSH_AHEAD_ROUNDS)
			continue;
		/* Its round has gone by without it, since the driver was held up or the keeper has failed. */
		if (own ? read->round <= now :
			  round_read_ns(admission, read->round) < admission->now_ns) {
			read->round = NO_ROUND;
			read->step = NO_STEP;
		} else if (own) {
			give(admission, read, false);
		}
	}
	queue_count_blocks(admission, stream);
}

static bool step_is_needed(const struct stream *stream, u32 step)
{
	const struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link)
		if (read->step == step)
			return true;
	return !stream->all_planned && next_step(stream) == step;
}

/* After a read of @step has been done some other way. */
static void leave_step(struct admission *admission, struct stream *stream, u32 step)
{
	if (step != NO_STEP && !step_is_needed(stream, step))
		calendar_unplace(&admission->seats.calendar, &stream->seat.booking, step);
	queue_count_blocks(admission, stream);
}

static int hasten(struct admission *admission, struct read *read, bool urgent)
{
	read->urgent = urgent;
	return read->remake ? remake_hasten(admission, read, urgent) :
			      admission->ops->hasten(admission->driver, read, urgent);
}

void queue_lend(struct admission *admission, struct stream *stream, struct read *read,
		enum copy copy, bool urgent, u64 extra_ns)
{
	u32 step = read->step;

	assert(read_is_pending(read));
	read->round = this_round(admission);
	read->step = NO_STEP;
	if (read->state == READ_PLANNED) {
		read->copy = copy;
		if (!give(admission, read, urgent))
			return;
	} else if (hasten(admission, read, urgent)) {
		/* It is then read in its own round, which must stay reserved. */
		step = NO_STEP;
	}
	begin_read(admission, stream, read, extra_ns);

	leave_step(admission, stream, step);
}

void queue_adopt(struct admission *admission, struct read *read, struct chunk *chunk,
		 struct read *keeper)
{
	u32 step = read->step;

	read_withdraw(read);
	remake_end(admission, read);
	cache_detach(admission, read);
	read->keeper = keeper;
	cache_attach(read, chunk);
	read->state = READ_READY;
	read->step = NO_STEP;
	if (!keeper)
		hold(stream_of(read), read);
	leave_step(admission, stream_of(read), step);
}

static void keep_time(struct admission *admission, const struct read *read)
{
	struct route route;

	backlog_route(admission, read, backlog_usable_copy(admission, read, read->copy), &route);
	for (const struct extent *extent = route.extents; extent < route.extents + route.count;
	     extent++)
		calendar_charge(&admission->seats.calendar, read->round, extent->disk,
				backlog_cost_ns(admission, extent, read->blocks) / NS_PER_US);
}

void queue_unbook(struct admission *admission, struct stream *stream)
{
	struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link) {
		if (read->state == READ_PLANNED)
			read->round = NO_ROUND;
		else if (read_is_pending(read) && read->step != NO_STEP)
			keep_time(admission, read);
		read->step = NO_STEP;
	}
}

/* One that is late already must not wait for the other disks' sweeps to end. */
struct read *queue_outcome(struct admission *admission, struct read *read, int *error, u64 done_ns)
{
	if (read->whole)
		return remake_source_done(admission, read, error, done_ns);
	if (!*error || *error == ENOBUFS || !read->title->desc->parities)
		return read;
	backlog_remove(admission, read, done_ns);
	*error = remake_begin(admission, read, *error,
			      read->urgent || read->round < this_round(admission));
	return *error ? read : NULL;
}

void queue_done(struct admission *admission, struct stream *stream, struct read *read, int error,
		u64 done_ns)
{
	assert(read->state == READ_GIVEN);
	read_withdraw(read);
	/* The driver may see a round begin before admission does. */
	hold(stream, read);
	cache_filled(admission, read, error);
	backlog_remove(admission, read, done_ns);
	read->state = error ? READ_FAILED : READ_READY;
	read->error = error;
	if (error) {
		let_go(admission, read, read->blocks);
		read->holds_blocks = false;
	}
	if (error == ENOBUFS) {
		read->state = READ_PLANNED;
		read->round = NO_ROUND;
		read->step = NO_STEP;
	}
	queue_release(admission, stream);
}

void queue_release(struct admission *admission, struct stream *stream)
{
	u32 kept = (stream->position - MIN(stream->position, stream->trail_bytes)) / BLOCK_BYTES;
	struct read *read;

	while ((read = TAILQ_FIRST(&stream->reads)) && read->first_block < kept &&
	       read->state != READ_GIVEN) {
		u32 blocks = MIN(kept - read->first_block, read->blocks);

		if (blocks == read->blocks) {
			forget(admission, read);
		} else {
			let_go(admission, read, blocks);
			skip_blocks(read, blocks);
			cache_advance(admission, read);
		}
	}
	update_loan(admission, stream);
}

void queue_drop(struct admission *admission, struct stream *stream)
{
	struct read *read;

	while ((read = TAILQ_FIRST(&stream->reads))) {
		backlog_drop(admission, read);
		forget(admission, read);
	}
	assert(!stream->held_blocks);
}

void queue_begin_round(struct admission *admission, struct stream *stream)
{
	struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link)
		if (read->state == READ_GIVEN && read->round <= this_round(admission))
			begin_read(admission, stream, read, 0);
	queue_count_blocks(admission, stream);
}
