// SPDX-License-Identifier: GPL-2.0
#include "admission/stream_booking.h"
#include "admission/backlog.h"
#include "admission/borrow.h"
#include "admission/cache.h"
#include "admission/queue.h"
#include "admission/slack.h"
#include "admission/wishes.h"

/*
 * A disk is lent to only while it has less than this part of a round to do. A seat's reads queue
 * deeper, so that the module has several to sort. The others must not keep those waiting.
 */
#define PROMISED_PARTS_OF_ROUND 3
#define QUEUED_PARTS_OF_ROUND 8
/* The most of a round in which reads of the second rank interrupt others. */
#define YIELDED_PARTS_OF_ROUND 8
/* Reading ahead leaves this part of each round for the first bytes of those who come late in it. */
#define KEPT_PARTS_OF_ROUND 16
/* A rebuild is left this many times its share, since some rounds have no slack at all. */
#define REBUILD_SHARES 2
/* A read that is cut to fit must spend this many times as long reading as seeking. */
#define LEAST_TRANSFER_RATIO 1
/* On a busy disk, a first read that would take over this part of a round is cut to a bite. */
#define FIRST_READ_PARTS_OF_ROUND 25
/* Enough for a player to begin its wait, and short enough to fit a round that is full. */
#define BITE_BLOCKS 4
/* A disk is behind if the reads that seats need of it soon would take this part of a round. */
#define BEHIND_PARTS_OF_ROUND 5

static u64 round_end_ns(const struct admission *admission)
{
	return round_start_ns(admission, this_round(admission) + 1);
}

/* Recorders write whenever a disk has no read, so it is the sum of a round's reads that must leave their time. */
static u64 recorders_limit_ns(const struct admission *admission, u32 disk)
{
	u64 kept_ns = admission->leases.busy_us[disk] * NS_PER_US;
	u64 all_ns = admission->seats.calendar.capacity.disk_us[disk] * NS_PER_US;

	if (!kept_ns)
		return UINT64_MAX;
	return backlog_idle_ns(admission, disk) + all_ns -
	       MIN(all_ns, kept_ns + admission->disks[disk].given_ns);
}

/*
 * A seat may have half of the time that is kept for other programs. If sweeps may run over, then so
 * may a seat's read, and any that is @urgent.
 */
static u64 limit_ns(const struct admission *admission, u32 disk, enum rank rank, bool urgent)
{
	u64 overrun_ns = cost_lent_overrun_ns(admission->costing.accounting);
	u64 kept_ns =
		cost_floor_us(&admission->costing.profiles[disk], admission->round_ms) * NS_PER_US;

	if ((rank == RANK_PROMISED || urgent) && overrun_ns)
		return round_end_ns(admission) + overrun_ns;
	if (rank == RANK_PROMISED)
		kept_ns /= 2;
	if (rank == RANK_AHEAD)
		kept_ns += admission->round_ns / KEPT_PARTS_OF_ROUND;
	if (rank != RANK_PROMISED && admission->rebuilding)
		kept_ns += admission->round_ns *
			   MIN(REBUILD_SHARES * admission->seats.rebuild_percent,
			       MAX_REBUILD_PERCENT) /
			   100;
	return round_end_ns(admission) - kept_ns;
}

/* An urgent read leaves the sweep and comes back. Any other only has to be reached. */
static u64 travel_ns(const struct admission *admission, u32 disk, bool urgent)
{
	u64 detour_ns = cost_detour_ns(&admission->costing.profiles[disk]);

	return urgent && admission->disks[disk].backlog_ns ? detour_ns : detour_ns / 2;
}

/* The most of @read that takes no longer than @time_ns, or zero if that is too little to pay. */
static u32 blocks_that_fit(const struct admission *admission, const struct read *read,
			   const struct extent *extent, u64 time_ns, bool urgent)
{
	u64 whole_ns = backlog_cost_ns(admission, extent, read->blocks);
	u64 access_ns = backlog_cost_ns(admission, extent, 0);
	u32 blocks;

	if (whole_ns <= time_ns)
		return read->blocks;
	if (read->state != READ_PLANNED || time_ns <= access_ns)
		return 0;
	blocks = (time_ns - access_ns) * read->blocks / (whole_ns - access_ns);
	if (!urgent &&
	    time_ns - access_ns <
		    LEAST_TRANSFER_RATIO * (access_ns + travel_ns(admission, extent->disk, false)))
		return 0;
	return blocks >= BITE_BLOCKS ? blocks : 0;
}

static bool is_nearly_idle(struct admission *admission, u32 disk, enum rank rank)
{
	const struct disk_state *state = &admission->disks[disk];
	u64 queued_ns = admission->round_ns /
			(rank == RANK_PROMISED ? PROMISED_PARTS_OF_ROUND : QUEUED_PARTS_OF_ROUND);

	if (state->backlog_ns)
		return state->backlog_ns < queued_ns;
	if (state->idle_ns <= admission->now_ns + queued_ns)
		return true;
	admission->retry_ns = MIN(admission->retry_ns, state->idle_ns - queued_ns);
	return false;
}

/* The last round's sweep is running over. It has no time to spare, so nothing may interrupt it. */
static bool is_catching_up(const struct admission *admission, const struct disk_state *disk)
{
	return disk->overdue &&
	       admission->now_ns < round_read_ns(admission, this_round(admission) - 1);
}

/* Of the time that a busy disk has left, those with no seat may take only a little. */
static bool is_urgent(const struct admission *admission, const struct wish *wish,
		      const struct disk_state *disk)
{
	return wish->due_ns < (s64)round_end_ns(admission) && !is_catching_up(admission, disk) &&
	       (wish->rank == RANK_PROMISED ||
		(wish->rank == RANK_ASKED &&
		 disk->yielded_ns < admission->round_ns / YIELDED_PARTS_OF_ROUND));
}

u32 slack_first_blocks(const struct admission *admission, const struct read *read)
{
	const struct extent extent =
		backlog_slowest(admission, read, backlog_usable_copy(admission, read, read->copy));

	if (backlog_cost_ns(admission, &extent, read->blocks) <=
	    admission->round_ns / FIRST_READ_PARTS_OF_ROUND)
		return read->blocks;
	return MIN(read->blocks, BITE_BLOCKS);
}

/* How much of @read is to be lent, given that @time_ns is left. */
static u32 blocks_to_lend(const struct admission *admission, const struct read *read,
			  const struct extent *extent, u64 time_ns, bool urgent)
{
	u32 blocks = blocks_that_fit(admission, read, extent, time_ns, urgent);

	if (read_is_first(read) && read->state == READ_PLANNED &&
	    admission->disks[extent->disk].backlog_ns)
		return MIN(blocks, slack_first_blocks(admission, read));
	/* Reading ahead waits for the next round, unless the read would hardly fit that either. */
	if (read->wish.rank == RANK_AHEAD && blocks < read->blocks &&
	    backlog_cost_ns(admission, extent, read->blocks) <
		    admission->round_ns / PROMISED_PARTS_OF_ROUND)
		return 0;
	return blocks;
}

/* When the pool is short, a seat's read is cut to half of what is free. A part now is better than all late. */
static u32 blocks_with_room(const struct admission *admission, const struct stream *stream,
			    u32 blocks)
{
	s64 half = queue_free_blocks(admission) / 2;

	return queue_loan_for(stream, blocks) > half && half >= BITE_BLOCKS ? half : blocks;
}

/* Its blocks cannot be sent until an earlier read has had some too, so it must leave those. */
static bool follower_has_blocks(const struct admission *admission, const struct read *read)
{
	return queue_free_blocks(admission) >= (s64)(queue_loan_for(stream_of(read), read->blocks) +
						     queue_urgent_blocks(admission));
}

/* The disk that it has queued for may no longer be the idler, but it may not jump the other's queue. */
static enum copy granted_copy(const struct admission *admission, const struct read *read)
{
	enum copy best = backlog_best_copy(admission, read);
	const struct disk_state *disk = &admission->disks[read->extent[best].disk];
	const struct read *rival = wishes_next(disk);

	if (read->state == READ_PLANNED && read->wish.queue != &disk->wishes[read->wish.rank] &&
	    rival && wish_comes_before(&rival->wish, &read->wish))
		return backlog_usable_copy(admission, read, !best);
	return best;
}

/* The planned read that follows @read on its disk, if the client would take all of it. */
static struct read *sequel_of(struct read *read)
{
	struct stream *stream = stream_of(read);
	struct read *next = TAILQ_NEXT(read, link) ?: queue_plan(stream, stream->wanted_end, false);
	const struct extent *extent = &read->extent[read->copy];

	if (!next || next->state != READ_PLANNED || read_end_byte(next) > stream->wanted_end ||
	    next->extent[read->copy].disk != extent->disk ||
	    next->extent[read->copy].first_byte != extent->first_byte + read->blocks * BLOCK_BYTES)
		return NULL;
	return next;
}

/*
 * Reads are short because each waits in the pool while it is played. A client that has lately
 * taken more than that at once keeps nothing waiting, so it is lent up to a stride with no seek.
 */
static void read_on(struct admission *admission, struct read *read, u64 until_ns)
{
	struct stream *stream = stream_of(read);
	u32 end_block = read->first_block + stream_desc(stream)->stride_blocks;
	enum copy copy = read->copy;

	while (read->state == READ_GIVEN && !read->remake && (read = sequel_of(read))) {
		const struct extent *extent = &read->extent[copy];

		if (read->first_block + read->blocks > end_block || cache_find(admission, read) ||
		    backlog_idle_ns(admission, extent->disk) +
				    backlog_cost_ns(admission, extent, read->blocks) >
			    until_ns ||
		    !queue_may_borrow(admission, queue_loan_for(stream, read->blocks), RANK_AHEAD))
			break;
		queue_lend(admission, stream, read, copy, false, 1);
	}
}

/* A seat's reads have the first rank long before they are due, and a greedy client always has more of those. */
static bool goes_before_recorders(const struct admission *admission, const struct wish *wish)
{
	return wish->rank == RANK_PROMISED &&
	       wish->due_ns < (s64)(round_end_ns(admission) + OWED_ROUNDS * admission->round_ns);
}

/* Returns whether @read has left its queue. */
static bool grant(struct admission *admission, struct read *read)
{
	struct stream *stream = stream_of(read);
	enum rank rank = read->wish.rank;
	enum copy copy = granted_copy(admission, read);
	const struct extent slowest = backlog_slowest(admission, read, copy), *extent = &slowest;
	struct disk_state *disk = &admission->disks[extent->disk];
	bool urgent = is_urgent(admission, &read->wish, disk);
	u64 extra_ns = travel_ns(admission, extent->disk, urgent);
	u64 from_ns = backlog_idle_ns(admission, extent->disk) + extra_ns;
	u64 until_ns = limit_ns(admission, extent->disk, rank, urgent);
	u32 blocks;

	if (!urgent && !goes_before_recorders(admission, &read->wish))
		until_ns = MIN(until_ns, recorders_limit_ns(admission, extent->disk));
	if (read->wish.follows && !follower_has_blocks(admission, read)) {
		read_withdraw(read);
		return true;
	}
	if (borrow_read(admission, read, rank)) {
		wishes_update(admission, stream);
		return true;
	}
	if (!urgent && rank != RANK_PROMISED && cache_expects(admission, read))
		return false;
	if (from_ns >= until_ns || (!urgent && !is_nearly_idle(admission, extent->disk, rank)))
		return false;
	blocks = blocks_to_lend(admission, read, extent, until_ns - from_ns, urgent);
	if (rank == RANK_PROMISED && read->state == READ_PLANNED)
		blocks = blocks_with_room(admission, stream, blocks);
	if (!blocks || !queue_may_borrow(admission, queue_loan_for(stream, blocks), rank))
		return false;
	if (blocks < read->blocks)
		queue_split(stream, read, blocks);
	queue_lend(admission, stream, read, copy, urgent, extra_ns);
	if (rank == RANK_PROMISED && stream->allowance.capped)
		stream->allowance.credit_bytes -= (s64)(blocks * BLOCK_BYTES);
	if (rank == RANK_PROMISED && stream->lease)
		stream->lease->credit_bytes -= (s64)(blocks * BLOCK_BYTES);
	if (rank == RANK_ASKED && urgent)
		disk->yielded_ns += backlog_cost_ns(admission, extent, blocks) + extra_ns;
	if (rank == RANK_AHEAD) {
		queue_mark_ahead(admission, stream, true);
		read_on(admission, read, until_ns);
	}
	wishes_update(admission, stream);
	return true;
}

/* A seat's read that has rounds in hand lets a few first bytes go before it. */
static bool grant_first_byte(struct admission *admission, struct disk_state *disk)
{
	struct read *promised = TAILQ_FIRST(&disk->wishes[RANK_PROMISED]);
	struct read *asked = TAILQ_FIRST(&disk->wishes[RANK_ASKED]);

	return promised && asked && read_is_first(asked) &&
	       promised->wish.due_ns >= (s64)(round_end_ns(admission) + admission->round_ns) &&
	       is_urgent(admission, &asked->wish, disk) && grant(admission, asked);
}

/* A wish that does not fit keeps the time from all that come after it. */
static bool grant_first(struct admission *admission, struct disk_state *disk)
{
	struct read *read = wishes_next(disk);

	return read && (grant_first_byte(admission, disk) || grant(admission, read));
}

void slack_lend(struct admission *admission)
{
	bool granted;

	do {
		granted = false;
		admission->retry_ns = UINT64_MAX;
		for (u32 i = 0; i < admission->costing.nr_disks; i++)
			granted |= grant_first(admission, &admission->disks[i]);
	} while (granted);
}

static bool is_behind(const struct admission *admission, u32 disk)
{
	s64 soon_ns = (s64)(round_end_ns(admission) + PLAYER_WAIT_ROUNDS * admission->round_ns);
	const struct read *read;
	u64 owed_ns = 0;

	TAILQ_FOREACH(read, &admission->disks[disk].wishes[RANK_PROMISED], wish.link) {
		struct extent extent;

		if (read->wish.due_ns >= soon_ns || owed_ns > admission->round_ns)
			break;
		/* Hurrying a newcomer's first byte is a favour, since that has a reserved round. */
		if (read->round != NO_ROUND && read_is_first(read))
			continue;
		extent = backlog_slowest(admission, read, backlog_best_copy(admission, read));
		owed_ns += backlog_cost_ns(admission, &extent, read->blocks);
	}
	return owed_ns > admission->round_ns / BEHIND_PARTS_OF_ROUND;
}

bool slack_is_behind(const struct admission *admission, const struct need *need)
{
	for (u32 i = 0; i < need->nr_disks; i++)
		if (need->disk_us[i] && is_behind(admission, i))
			return true;
	return false;
}

/* The first bite is a read of its own, so each is charged for two. */
static bool add_if_room(const struct admission *admission, const struct extent *extent, u32 blocks,
			u64 *added_ns)
{
	u32 disk = extent->disk;

	added_ns[disk] += backlog_cost_ns(admission, extent, blocks) +
			  backlog_cost_ns(admission, extent, 0) +
			  cost_detour_ns(&admission->costing.profiles[disk]);
	return TAILQ_EMPTY(&admission->disks[disk].wishes[RANK_PROMISED]) &&
	       backlog_idle_ns(admission, disk) + added_ns[disk] <=
		       MIN(limit_ns(admission, disk, RANK_ASKED, false),
			   recorders_limit_ns(admission, disk));
}

bool slack_has_room(const struct admission *admission, const struct stream *stream, u32 rounds)
{
	u64 added_ns[MAX_DISKS] = {};
	struct playback_read next = {};

	while (playback_next_read(&stream->seat.playback, &next) && next.round < rounds) {
		const struct read read = backlog_trial_read(stream->title, &next);
		struct route route;

		backlog_route(admission, &read, backlog_best_copy(admission, &read), &route);
		for (u32 i = 0; i < route.count; i++)
			if (!add_if_room(admission, &route.extents[i], next.blocks, added_ns))
				return false;
	}
	return true;
}

void slack_lend_missed(struct admission *admission, struct stream *stream)
{
	struct read *read;

	TAILQ_FOREACH(read, &stream->reads, link) {
		enum copy copy = backlog_best_copy(admission, read);
		u32 disk = backlog_slowest(admission, read, copy).disk;
		bool urgent = read == TAILQ_FIRST(&stream->reads) &&
			      !is_catching_up(admission, &admission->disks[disk]);

		if (read->state == READ_PLANNED && read->round == NO_ROUND &&
		    !borrow_read(admission, read, RANK_PROMISED))
			queue_lend(admission, stream, read, copy, urgent,
				   travel_ns(admission, disk, urgent));
	}
}
