// SPDX-License-Identifier: GPL-2.0
#include "admission/backlog.h"
#include "admission/queue.h"
#include "admission/slack.h"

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
/* Reading ahead is never taken back, so it has only these quarters of the blocks pinned for loans. */
#define AHEAD_QUARTERS 3
/* A read that is cut to fit must spend this many times as long reading as seeking. */
#define LEAST_TRANSFER_RATIO 1
/* On a busy disk, a first read that would take over this part of a round is cut to a bite. */
#define FIRST_READ_PARTS_OF_ROUND 25
/* Enough for a player to begin its wait, and short enough to fit a round that is full. */
#define BITE_BLOCKS 4
/* A disk is behind if the reads that seats need of it soon would take this part of a round. */
#define BEHIND_PARTS_OF_ROUND 5
/* Among those with no seat, a first byte goes before bytes that are up to this late. */
#define FIRST_BYTE_PRECEDENCE_NS (30 * (s64)NS_PER_S)
/* A stream that reads ahead has at most so many strides for each of its title's disks. */
#define AHEAD_STRIDES_PER_DISK 2

static u64 round_end_ns(const struct admission *admission)
{
	return round_start_ns(admission, this_round(admission) + 1);
}

/* A seat may have half of the time that is kept for other programs. */
static u64 limit_ns(const struct admission *admission, u32 disk, enum rank rank)
{
	u64 kept_ns =
		cost_floor_us(&admission->costing.profiles[disk], admission->round_ms) * NS_PER_US;

	if (rank == RANK_PROMISED)
		kept_ns /= 2;
	if (rank == RANK_AHEAD)
		kept_ns += admission->round_ns / KEPT_PARTS_OF_ROUND;
	return round_end_ns(admission) - kept_ns;
}

static u64 ahead_allowance(const struct admission *admission)
{
	return admission->loan_blocks * AHEAD_QUARTERS / 4;
}

/* Each rank leaves some to those before it. */
static bool has_blocks(const struct admission *admission, u32 blocks, enum rank rank)
{
	s64 kept = (s64)(admission->loan_blocks - ahead_allowance(admission)) * rank / RANK_AHEAD;

	if (rank == RANK_AHEAD && blocks &&
	    admission->ahead_blocks + blocks > ahead_allowance(admission))
		return false;
	return !blocks || queue_free_blocks(admission) >= blocks + kept;
}

/* A read that has been given stays with its copy. Another takes the disk that is idle sooner. */
static enum copy best_copy(const struct admission *admission, const struct read *read)
{
	enum copy one = backlog_usable_copy(admission, read, read->copy);
	enum copy other = backlog_usable_copy(admission, read, !read->copy);

	if (read->state == READ_PLANNED &&
	    backlog_idle_ns(admission, read->extent[other].disk) <
		    backlog_idle_ns(admission, read->extent[one].disk))
		return other;
	return one;
}

static bool is_first(const struct stream *stream, const struct read *read)
{
	return !stream->clock.running && read_first_byte(read) <= stream->position;
}

static s64 due_ns(const struct stream *stream, const struct read *read)
{
	if (is_first(stream, read))
		return (s64)stream->first_byte_ns;
	return play_clock_due_ns(&stream->clock, MAX(read_first_byte(read), stream->position));
}

static bool is_owed(const struct admission *admission, const struct stream *stream,
		    const struct read *read)
{
	if (read->round != NO_ROUND)
		return (s64)round_start_ns(admission, read->round + 1) > due_ns(stream, read);
	return stream_is_booked(stream) || read_first_byte(read) < stream->owed_end;
}

static u64 ahead_end(const struct admission *admission, const struct stream *stream)
{
	const struct descriptor *desc = stream_desc(stream);
	u64 blocks = MIN(ahead_allowance(admission) / MAX(admission->readers_ahead, 1),
			 (u64)AHEAD_STRIDES_PER_DISK * desc->nr_disks * desc->stride_blocks);

	return MIN(stream->wanted_end, stream->position + MAX(blocks, 1) * BLOCK_BYTES);
}

static struct read *find_wish(const struct admission *admission, struct stream *stream, bool *owed)
{
	struct read *read, *first = NULL;

	*owed = true;
	TAILQ_FOREACH(read, &stream->group.reads, link) {
		if (!read_is_pending(read) || read_end_byte(read) <= stream->position)
			continue;
		if (is_owed(admission, stream, read))
			return read;
		first = first ?: read;
	}
	while ((read = queue_plan(stream, stream->owed_end,
				  !stream->viewing && !stream->wanted_end))) {
		if (is_owed(admission, stream, read))
			return read;
		first = first ?: read;
	}
	first = first ?: queue_plan(stream, ahead_end(admission, stream), false);
	if (!first || is_owed(admission, stream, first))
		return first;
	*owed = false;
	return read_first_byte(first) < ahead_end(admission, stream) ? first : NULL;
}

void slack_withdraw(struct admission *admission, struct stream *stream)
{
	if (stream->wish)
		TAILQ_REMOVE(&admission->disks[stream->wish_disk].wishes[stream->rank], stream,
			     wish_link);
	stream->wish = NULL;
}

static void enqueue(struct admission *admission, struct stream *stream)
{
	struct stream_list *queue = &admission->disks[stream->wish_disk].wishes[stream->rank];
	struct stream *before = TAILQ_LAST(queue, stream_list);

	while (before && before->wish_due_ns > stream->wish_due_ns)
		before = TAILQ_PREV(before, stream_list, wish_link);
	if (before)
		TAILQ_INSERT_AFTER(queue, before, stream, wish_link);
	else
		TAILQ_INSERT_HEAD(queue, stream, wish_link);
}

static enum rank rank_of(const struct admission *admission, const struct stream *stream,
			 const struct read *read, bool owed)
{
	if (!owed)
		return RANK_AHEAD;
	if (admission->now_ns < stream->promised_ns || stream->superseded)
		return is_first(stream, read) ? RANK_ASKED : RANK_AHEAD;
	return stream->standing == STANDING_SEATED || stream->heir ? RANK_PROMISED : RANK_ASKED;
}

void slack_wish(struct admission *admission, struct stream *stream)
{
	bool owed;
	struct read *read = find_wish(admission, stream, &owed);
	enum rank rank = read ? rank_of(admission, stream, read, owed) : RANK_AHEAD;
	u32 disk = read ? read->extent[best_copy(admission, read)].disk : NO_DISK;

	/* One who reads ahead keeps its turn. */
	if (read && stream->wish && rank == RANK_AHEAD && stream->rank == RANK_AHEAD) {
		if (disk == stream->wish_disk) {
			stream->wish = read;
			return;
		}
	} else {
		stream->wish_due_ns = (s64)admission->now_ns;
	}
	slack_withdraw(admission, stream);
	if (!read)
		return;
	stream->wish = read;
	stream->rank = rank;
	stream->wish_disk = disk;
	if (rank != RANK_AHEAD)
		stream->wish_due_ns = due_ns(stream, read);
	if (rank == RANK_ASKED && is_first(stream, read))
		stream->wish_due_ns -= FIRST_BYTE_PRECEDENCE_NS;
	enqueue(admission, stream);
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

/* Of the time that a busy disk has left, those with no seat may take only a little. */
static bool is_urgent(const struct admission *admission, const struct stream *stream, u32 disk)
{
	return stream->wish_due_ns < (s64)round_end_ns(admission) &&
	       (stream->rank == RANK_PROMISED ||
		(stream->rank == RANK_ASKED &&
		 admission->disks[disk].yielded_ns < admission->round_ns / YIELDED_PARTS_OF_ROUND));
}

u32 slack_first_blocks(const struct admission *admission, const struct read *read)
{
	const struct extent *extent =
		&read->extent[backlog_usable_copy(admission, read, read->copy)];

	if (backlog_cost_ns(admission, extent, read->blocks) <=
	    admission->round_ns / FIRST_READ_PARTS_OF_ROUND)
		return read->blocks;
	return MIN(read->blocks, BITE_BLOCKS);
}

/* How much of its wish @stream is to be lent, given that @time_ns is left. */
static u32 blocks_to_lend(const struct admission *admission, const struct stream *stream,
			  const struct extent *extent, u64 time_ns, bool urgent)
{
	const struct read *read = stream->wish;
	u32 blocks = blocks_that_fit(admission, read, extent, time_ns, urgent);

	if (is_first(stream, read) && read->state == READ_PLANNED &&
	    admission->disks[extent->disk].backlog_ns)
		return MIN(blocks, slack_first_blocks(admission, read));
	/* Reading ahead waits for the next round, unless the read would hardly fit that either. */
	if (stream->rank == RANK_AHEAD && blocks < read->blocks &&
	    backlog_cost_ns(admission, extent, read->blocks) <
		    admission->round_ns / PROMISED_PARTS_OF_ROUND)
		return 0;
	return blocks;
}

static bool grant(struct admission *admission, struct stream *stream)
{
	struct read *read = stream->wish;
	enum rank rank = stream->rank;
	enum copy copy = best_copy(admission, read);
	const struct extent *extent = &read->extent[copy];
	struct disk_state *disk = &admission->disks[extent->disk];
	bool urgent = is_urgent(admission, stream, extent->disk);
	u64 extra_ns = travel_ns(admission, extent->disk, urgent);
	u64 from_ns = backlog_idle_ns(admission, extent->disk) + extra_ns;
	u64 until_ns = limit_ns(admission, extent->disk, rank);
	u32 blocks;

	if (from_ns >= until_ns || (!urgent && !is_nearly_idle(admission, extent->disk, rank)))
		return false;
	blocks = blocks_to_lend(admission, stream, extent, until_ns - from_ns, urgent);
	if (!blocks || !has_blocks(admission, queue_loan_for(stream, blocks), rank))
		return false;
	slack_withdraw(admission, stream);
	if (blocks < read->blocks)
		queue_split(stream, read, blocks);
	queue_lend(admission, stream, read, copy, urgent, extra_ns);
	if (rank == RANK_ASKED && urgent)
		disk->yielded_ns += read->cost_ns;
	if (rank == RANK_AHEAD)
		queue_mark_ahead(admission, stream, true);
	slack_wish(admission, stream);
	return true;
}

/* A seat's read that has rounds in hand lets a few first bytes go before it. */
static bool grant_first_byte(struct admission *admission, struct disk_state *disk)
{
	struct stream *seated = TAILQ_FIRST(&disk->wishes[RANK_PROMISED]);
	struct stream *asker = TAILQ_FIRST(&disk->wishes[RANK_ASKED]);

	return seated && asker && is_first(asker, asker->wish) &&
	       seated->wish_due_ns >= (s64)(round_end_ns(admission) + admission->round_ns) &&
	       is_urgent(admission, asker, asker->wish_disk) && grant(admission, asker);
}

/* A wish that does not fit keeps the time from all that come after it. */
static bool grant_first(struct admission *admission, struct disk_state *disk)
{
	if (grant_first_byte(admission, disk))
		return true;
	for (int rank = 0; rank < RANKS; rank++)
		if (!TAILQ_EMPTY(&disk->wishes[rank]))
			return grant(admission, TAILQ_FIRST(&disk->wishes[rank]));
	return false;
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
	const struct stream *stream;
	u64 owed_ns = 0;

	TAILQ_FOREACH(stream, &admission->disks[disk].wishes[RANK_PROMISED], wish_link) {
		const struct read *read = stream->wish;

		if (stream->wish_due_ns >= soon_ns || owed_ns > admission->round_ns)
			break;
		/* Hurrying a newcomer's first byte is a favour, since that has a reserved round. */
		if (read->round == NO_ROUND || !is_first(stream, read))
			owed_ns += backlog_cost_ns(admission,
						   &read->extent[best_copy(admission, read)],
						   read->blocks);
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

bool slack_has_room(const struct admission *admission, const struct playback *playback, u32 rounds)
{
	u64 added_ns[MAX_DISKS] = {};
	struct playback_read next = {};

	while (playback_next_read(playback, &next) && next.round < rounds) {
		struct read read = {};
		const struct extent *extent;

		memcpy(read.extent, next.extent, sizeof(read.extent));
		extent = &read.extent[best_copy(admission, &read)];
		/* The first bite is a read of its own, so each is charged for two. */
		added_ns[extent->disk] +=
			backlog_cost_ns(admission, extent, next.blocks) +
			backlog_cost_ns(admission, extent, 0) +
			cost_detour_ns(&admission->costing.profiles[extent->disk]);
		if (!TAILQ_EMPTY(&admission->disks[extent->disk].wishes[RANK_PROMISED]) ||
		    backlog_idle_ns(admission, extent->disk) + added_ns[extent->disk] >
			    limit_ns(admission, extent->disk, RANK_ASKED))
			return false;
	}
	return true;
}

void slack_lend_missed(struct admission *admission, struct stream *stream)
{
	struct read *read;

	slack_withdraw(admission, stream);
	TAILQ_FOREACH(read, &stream->group.reads, link) {
		enum copy copy = best_copy(admission, read);
		bool urgent = read == TAILQ_FIRST(&stream->group.reads);

		if (read->state == READ_PLANNED && read->round == NO_ROUND)
			queue_lend(admission, stream, read, copy, urgent,
				   travel_ns(admission, read->extent[copy].disk, urgent));
	}
}
