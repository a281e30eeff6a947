/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the files of this folder share. Each calls only those below it:
 *
 *	admission.c	the calls of admission.h
 *	roll.c		who is watching, as the status tells it
 *	rounds.c	going through the streams as each round begins and ends
 *	recall.c	taking back loans of blocks
 *	session.c	who has a seat
 *	patience.c	telling a player on a mount from a copy
 *	entrance.c	letting a person into a package
 *	standing.c	making and ending streams, and giving them seats
 *	party.c		whose request it is
 *	cursor.c	where each request has got to, and what it may send
 *	stream.c	one stream's clock, and what it is owed in each round
 *	segments.c	the clock of a player of segments
 *	allowance.c	a seat that is good for more, or less, than its rendition
 *	stream_booking.c	its price, its claim and its booking
 *	arrears.c	keeping slack for a booking that starts in the past
 *	keepers.c	the streams that hold blocks for others
 *	refusals.c	refusing a crowd cheaply
 *	budget.c	how much work the calendar may take, and the bookings that wait for some
 *	price.c		what a title costs, and how long admission keeps it
 *	slack.c		how much disk time can be lent, and when
 *	wishes.c	who is lent it next
 *	borrow.c	reads whose blocks are in memory already
 *	queue.c		one stream's reads, and the blocks that they hold
 *	remake.c	reads that are made out of the rest of their stripe
 *	cache.c		the blocks themselves, and which of them stay when no read wants them
 *	leases.c	the seats of recordings, and of those who watch them
 *	backlog.c	when each disk will be idle
 */
#ifndef ADMISSION_STATE_H
#define ADMISSION_STATE_H

#include <assert.h>

#include "admission/admission.h"
#include "admission/play_clock.h"

/* A stream that is quiet for this long has paused, or with no connection has left. */
#define QUIET_NS (5 * NS_PER_S)
/* A lone range up to this long is a look at an index, and not a viewing. */
#define MOST_LOOKED_BYTES (2 * MIB)
#define NO_STEP UINT32_MAX
/* Of each hash table. */
#define BUCKETS 16384

enum standing {
	STANDING_GUEST, /* it has no seat, and wants none now */
	STANDING_WAITING, /* it is served from slack until there is a seat */
	STANDING_SEATED,
};

/* A keeper is a stream with no client, which holds blocks for the others. */
enum role { ROLE_CLIENT, ROLE_WINDOW, ROLE_RESIDENT };

/* The seats of one address. It is freed with its last stream. */
struct client {
	u64 key;
	u32 streams, seats;
	u32 waiting; /* its streams that are waiting for a seat, and its overlapping cursors */
	u64 seeks_paid_ns; /* its seeks so far would last until then at the allowed rate */
	LIST_ENTRY(client) link;
};

/* See allowance.h. A seat that has none has a zeroed one. */
struct allowance {
	struct need need;
	struct need difference; /* from its rendition's */
	u64 until_ns; /* unless it is capped */
	s64 credit_bytes; /* that it may yet have read in the first rank, if it is capped */
	bool capped;
};

/* What segments.c has seen of a player. */
struct segment_habits {
	bool keeps_lines; /* a connection has stayed open from one request to a later one */
	u64 woke_ns; /* when it last asked for a segment after a silence, or zero */
	u64 steady_ns; /* before which its clock is not brought forward again */
};

/* A client's reading of one title in order, over any number of requests. session.c owns it. */
struct stream {
	struct seat seat; /* first, so that a pointer to it is one to this */
	struct playable *title;
	struct read_list reads; /* in the title's order, with no gap */
	enum role role;
	LIST_HEAD(, cursor) cursors;
	u64 position; /* of the hindmost cursor, or where the last one stopped */
	u64 asked_end; /* of the foremost request */
	u64 asked_ns, gap_ns; /* when the last request came, and how long after the one before */
	u64 sent_end; /* the furthest that any cursor has come */
	bool continued; /* it has had more than one request */
	u64 active_ns; /* when the client last asked for or took anything */
	TAILQ_ENTRY(stream) link;

	/* session.c */
	enum standing standing;
	u64 party;
	u64 session; /* its person's number among those admitted, or zero */
	u64 entrance_ns; /* when its party last asked for its package's manifest, or zero */
	struct client *client;
	struct lease
		*lease; /* if it reads a recording, which it then has in place of a seat; or NULL */
	LIST_HEAD(, line) lines; /* the last to have asked comes first */
	u32 most_seats;
	u64 first_byte, opened_ns; /* of its first request */
	u64 linger_ns; /* for which it stays after its last connection has closed */
	u64 promised_ns; /* before which its reads do not have the first rank */
	struct cursor *overlapping; /* has joined while another that asks for its bytes is open */
	u64 overlap_ns; /* since when */
	bool named, patient;
	bool unproven; /* it is patient, and nobody of its party has yet been seen to play */
	u32 calm_rounds; /* for which such a one has read no faster than a player would */
	u32 reopenings; /* times that it has gone on after its last connection had closed */
	bool viewing; /* it is no look at a small range, and has been let in */
	bool heir; /* it may be a seek by someone who has a seat, or had one */
	bool inherited; /* it has had its seat from another stream */
	bool superseded; /* its person is known by name, and has gone on to another stream */
	bool limited; /* its client had all the seats that it may */
	bool serves_viewer; /* it is a look at a package, by someone who is watching that, or is about to */
	bool counted; /* its person is among those admitted */
	bool broke_off; /* its last request was closed early, or met the title's end */
	LIST_ENTRY(stream) party_link;
	TAILQ_ENTRY(stream) waiting_link;

	/* stream.c and stream_booking.c */
	struct price *price; /* by which it is counted and booked; NULL until it is either */
	struct play_clock clock;
	u64 first_byte_ns; /* nothing is sent before it */
	u64 steady_round; /* from which it may have a booking, if it does not lag again */
	u64 paced_round; /* before which it does not read ahead */
	u64 hurried_round; /* before which its clock may yet be put back */
	s64 calm_origin_ns; /* to this */
	bool in_rhythm; /* it has lately stepped back at even gaps */
	u64 starved_round; /* the last in which a cursor starved */
	u64 taken_bytes[2]; /* in this round and the last */
	u64 spare_bytes; /* of the link's, that it has used in this round */
	bool short_of_spare, stalled, failed;
	bool too_large; /* even for a node with no other viewer, so keeping others out would not help */
	bool served_late; /* before it became a viewing */

	/* allowance.c and segments.c */
	struct allowance allowance;
	struct segment_habits segments;

	/* wishes.c */
	u64 owed_end; /* of what it needs soon */
	u64 wanted_end; /* of what it would take now */

	/* queue.c */
	struct playback_read next; /* the first that is not planned */
	bool all_planned;
	u64 trail_bytes; /* kept after sending, for a client that closes with bytes unread */
	bool steps_back; /* it has done so */
	u32 held_blocks, coming_blocks; /* now, and besides in the next round */
	u32 covered_blocks[2]; /* by its booking, now and in the next round */
	u32 loan_blocks; /* that it holds beyond those */
	bool reads_ahead; /* its loan is for RANK_AHEAD */
};

TAILQ_HEAD(stream_list, stream);

struct disk_state {
	u64 backlog_ns; /* the cost of the reads that it has begun or could begin now */
	u64 idle_ns; /* when it will have done those, at the latest */
	u64 dropped_ns,
		dropped_end_ns; /* the cost of cancelled reads, and when they are surely over */
	u32 overdue; /* how many of those reads are of an earlier round */
	u64 given_ns; /* the cost of all the reads of this round so far */
	u64 yielded_ns; /* in this round, to urgent reads of RANK_ASKED */
	struct read_list wishes[RANKS];
	struct disk_speed speed;
};

/* What nobody has reserved of a link in this round. */
struct spare {
	u64 bytes;
	u64 share_bytes; /* the most for one stream */
	u32 contenders; /* streams that have wanted more */
};

struct budget {
	bool binds; /* admission_run() is at work */
	s64 round_left, slice_left;
	TAILQ_HEAD(, ended_booking) ended; /* are still in the calendar */
};

/* Of this round. */
struct refusals {
	TAILQ_HEAD(, playable) titles; /* and of the last; the longest unasked for comes first */
	u32 nr_titles;
	u64 work; /* of the tries that failed */
	u32 least_network_kib; /* that one of those needed, and what it lacked */
	enum resource lacking;
};

/* How long blocks that no read wants are worth keeping. */
enum merit { MERIT_COMMON, MERIT_POPULAR, MERIT_OPENING, MERITS };

struct cache {
	LIST_HEAD(, chunk) buckets[BUCKETS];
	TAILQ_HEAD(, chunk) left[MERITS]; /* the longest unused comes first */
	u32 nr_chunks;
};

enum pass { PASS_NONE, PASS_KEEPING, PASS_BEGINNING, PASS_SEATING, PASS_ENDING };

/* A walk through the keepers, the streams, or those that wait, which may take many slices. */
struct walk {
	enum pass pass;
	struct stream *next; /* whoever takes it off that list moves this on */
	u32 failures; /* to seat one who waits */
	bool on_time; /* see stream_end_round() */
};

struct admission {
	const struct admission_ops *ops;
	void *driver;
	struct costing costing;
	u32 costing_changes;
	struct budget budget;
	struct refusals refusals;
	struct walk walk;
	struct serving serving;
	struct seats seats;
	struct leases leases;
	struct admission_counters counters;
	u32 round_ms;
	u64 round_ns, now_ns;
	u64 run_ns; /* when admission_run() was last called */
	bool round_is_ending; /* so that blocks are counted for the next one too */
	u64 retry_ns; /* when a disk comes free with no read of ours ending */
	u64 gate_ns; /* when the next first byte that is being held back may go */
	bool draining, rebuilding;
	struct stream_list streams, waiting, keepers; /* oldest first */
	struct sharing sharing;
	struct cache cache;
	struct disk_state disks[MAX_DISKS];
	struct spare spare[MAX_INTERFACES];
	u32 loan_blocks; /* pinned for loans */
	u64 lent_blocks, ahead_blocks; /* to all streams, and to those that read ahead */
	u32 readers_ahead;
	LIST_HEAD(, stream) parties[BUCKETS];
	LIST_HEAD(, client) clients[BUCKETS];
	struct bookmarks *bookmarks;
};

static inline u64 this_round(const struct admission *admission)
{
	return admission->seats.calendar.now;
}

static inline u64 round_start_ns(const struct admission *admission, u64 round)
{
	return round * admission->round_ns;
}

/* By when the reads that are reserved in @round have ended. */
static inline u64 round_read_ns(const struct admission *admission, u64 round)
{
	return round_start_ns(admission, round + 1) +
	       cost_overrun_ns(admission->costing.accounting);
}

/* Working a demand out takes as long as going through it so many times. */
#define WALKS_TO_WORK_OUT 3
/* The charge for a source takes this many times as long to place as another. */
#define SOURCE_WORK 8

/* After going through @demand so many times. See budget.h. */
static inline void count_work(struct admission *admission, const struct demand *demand, u32 walks)
{
	s64 work = (s64)walks *
		   (demand->rounds + demand->nr_charges * (demand->has_sources ? SOURCE_WORK : 1));

	admission->counters.work += work;
	if (admission->budget.binds) {
		admission->budget.round_left -= work;
		admission->budget.slice_left -= work;
	}
}

static inline struct stream *stream_of(const struct read *read)
{
	return read->stream;
}

static inline void stream_wake(struct stream *stream)
{
	struct cursor *cursor;

	LIST_FOREACH(cursor, &stream->cursors, link)
		if (cursor->starved)
			cursor->wake(cursor);
}

static inline const struct descriptor *stream_desc(const struct stream *stream)
{
	return &stream->title->cut;
}

static inline enum track stream_track(const struct stream *stream)
{
	return stream->title->desc->bundle.track;
}

static inline bool stream_has_segments(const struct stream *stream)
{
	return track_is_rendition(stream_track(stream)) && !stream->title->desc->unscheduled;
}

/* Whether its first request was for something after the start of its title. */
static inline bool stream_starts_within(const struct stream *stream)
{
	return stream->first_byte > stream->title->desc->bundle.head_bytes;
}

/* A player of segments says nothing while it plays one. */
static inline u64 stream_quiet_ns(const struct stream *stream)
{
	return QUIET_NS + stream->title->desc->bundle.segment_ms * NS_PER_MS;
}

static inline bool stream_is_quiet(const struct admission *admission, const struct stream *stream,
				   u64 time_ns)
{
	return admission->now_ns >= stream->active_ns + time_ns;
}

/* Whether what it is owed comes before all that is not promised. */
static inline bool stream_has_promise(const struct stream *stream)
{
	return stream->standing == STANDING_SEATED || stream->heir || stream->serves_viewer ||
	       (stream->lease && stream->lease->credit_bytes > 0);
}

static inline bool stream_is_booked(const struct stream *stream)
{
	return stream->seat.booking.demand;
}

#endif
