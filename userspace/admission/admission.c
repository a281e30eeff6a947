// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <errno.h>

#include "admission/bookmarks.h"
#include "admission/budget.h"
#include "admission/cache.h"
#include "admission/cursor.h"
#include "admission/entrance.h"
#include "admission/keepers.h"
#include "admission/party.h"
#include "admission/queue.h"
#include "admission/recall.h"
#include "admission/refusals.h"
#include "admission/rounds.h"
#include "admission/session.h"
#include "admission/slack.h"
#include "admission/standing.h"
#include "admission/stream.h"

#define DEFAULT_HOLD_S 300

struct serving admission_defaults(void)
{
	return (struct serving){ DEFAULT_LOOKAHEAD_ROUNDS, NO_LEAD_CAP, DEFAULT_HOLD_S,
				 DEFAULT_REBUILD_PERCENT };
}

struct admission *admission_new(const struct admission_setup *setup)
{
	struct admission *admission = allocate(1, sizeof(*admission));

	admission->ops = setup->ops;
	admission->driver = setup->driver;
	admission->costing = setup->costing;
	admission->serving = admission_defaults();
	admission->round_ms = setup->round_ms;
	admission->round_ns = setup->round_ms * NS_PER_MS;
	admission->retry_ns = UINT64_MAX;
	admission->gate_ns = UINT64_MAX;
	admission->loan_blocks = setup->loan_blocks;
	admission->bookmarks = bookmarks_new();
	seats_init(&admission->seats, &setup->capacity, setup->margin_percent);
	leases_init(&admission->leases, &admission->seats, &admission->costing,
		    &(struct geometry){ setup->round_ms, setup->stride_blocks });
	TAILQ_INIT(&admission->streams);
	TAILQ_INIT(&admission->waiting);
	for (u32 i = 0; i < MAX_DISKS; i++)
		for (int rank = 0; rank < RANKS; rank++)
			TAILQ_INIT(&admission->disks[i].wishes[rank]);
	TAILQ_INIT(&admission->budget.ended);
	TAILQ_INIT(&admission->refusals.titles);
	cache_init(admission);
	keepers_init(admission, setup->sharing);
	rounds_init(admission);
	return admission;
}

void admission_free(struct admission *admission)
{
	while (!TAILQ_EMPTY(&admission->streams))
		standing_end_stream(admission, TAILQ_FIRST(&admission->streams));
	keepers_free(admission);
	leases_free(&admission->leases);
	cache_free(admission);
	budget_catch_up(admission);
	refusals_free(admission);
	assert(!admission->lent_blocks && !admission->ahead_blocks && !admission->readers_ahead);
	bookmarks_free(admission->bookmarks);
	seats_free(&admission->seats);
	free(admission);
}

void admission_set(struct admission *admission, const struct serving *serving)
{
	admission->serving = *serving;
	admission->seats.rebuild_percent = serving->rebuild_percent;
}

void admission_drain(struct admission *admission)
{
	admission->draining = true;
}

static void set_time(struct admission *admission, u64 now_ns)
{
	admission->now_ns = MAX(admission->now_ns, now_ns);
}

/* Those whose time has not come set the gate again. */
static void open_gate(struct admission *admission)
{
	struct stream *stream;

	admission->gate_ns = UINT64_MAX;
	TAILQ_FOREACH(stream, &admission->streams, link)
		if (!stream->clock.running)
			stream_wake(stream);
}

void admission_run(struct admission *admission, u64 now_ns)
{
	set_time(admission, now_ns);
	rounds_run(admission, now_ns);
	if (now_ns >= admission->gate_ns)
		open_gate(admission);
	slack_lend(admission);
}

u64 admission_next_ns(const struct admission *admission)
{
	return MIN(MIN(admission->retry_ns, admission->gate_ns), rounds_next_ns(admission));
}

enum verdict admission_open(struct admission *admission, const struct request *request,
			    struct playable *title, struct cursor *cursor, u64 now_ns)
{
	enum verdict verdict;

	assert(request->first_byte < request->end_byte && request->end_byte <= title->desc->bytes);
	set_time(admission, now_ns);
	verdict = session_open(admission, request, title, cursor);
	if (verdict == VERDICT_SERVED)
		recall_loans(admission, LIEN_ANY);
	slack_lend(admission);
	return verdict;
}

enum verdict admission_screen(struct admission *admission, const struct request *request,
			      u64 now_ns)
{
	enum verdict verdict;

	set_time(admission, now_ns);
	verdict = entrance_screen(admission, request);
	admission->counters.refused += verdict != VERDICT_SERVED;
	return verdict;
}

s64 admission_peek(struct admission *admission, struct cursor *cursor, const struct read **first,
		   u64 now_ns)
{
	s64 bytes;

	set_time(admission, now_ns);
	session_resume(admission, cursor->stream);
	bytes = cursor_peek(admission, cursor, first);
	if (!bytes)
		slack_lend(admission);
	return bytes;
}

bool admission_is_pressing(const struct admission *admission, const struct cursor *cursor)
{
	return cursor->position < stream_offered_end(admission, cursor->stream);
}

void admission_consume(struct admission *admission, struct cursor *cursor, u64 bytes, u64 now_ns)
{
	set_time(admission, now_ns);
	cursor_consume(admission, cursor, bytes);
	slack_lend(admission);
}

void admission_close(struct admission *admission, struct cursor *cursor, u64 now_ns)
{
	set_time(admission, now_ns);
	session_close(admission, cursor);
	slack_lend(admission);
}

struct experience admission_experience(const struct cursor *cursor)
{
	const struct stream *stream = cursor->stream;

	return (struct experience){ stream->session, stream->viewing || stream->lease,
				    stream->stalled, stream->failed };
}

void admission_hang_up(struct line *line)
{
	standing_drop_line(line);
}

void admission_read_done(struct admission *admission, struct read *read, int error, u64 done_ns)
{
	struct stream *stream = stream_of(read);

	read = queue_outcome(admission, read, &error, done_ns);
	if (!read)
		return;
	admission->counters.late_rounds += stream_read_is_late(admission, read, done_ns);
	queue_done(admission, stream, read, error, done_ns);
	/* The pool is short, so the read is not wished for again until something else has changed. */
	if (error == ENOBUFS)
		return;
	if (stream->role)
		keeper_read_done(admission, stream);
	else
		stream_refresh(admission, stream);
	stream_wake(stream);
}

void admission_set_disks(struct admission *admission, const struct costing *costing)
{
	rounds_set_disks(admission, costing);
}

void admission_set_disk_out(struct admission *admission, u32 disk, bool out)
{
	admission->seats.calendar.out[disk] = out;
}

void admission_set_rebuilding(struct admission *admission, bool rebuilding)
{
	admission->rebuilding = rebuilding;
}

void admission_set_link(struct admission *admission, u32 interface, u32 network_kib)
{
	admission->seats.calendar.capacity.network_kib[interface] = network_kib;
}

struct disk_speed *admission_disk_speed(struct admission *admission, u32 disk)
{
	return &admission->disks[disk].speed;
}

struct leases *admission_leases(struct admission *admission)
{
	return &admission->leases;
}

const struct seats *admission_seats(const struct admission *admission)
{
	return &admission->seats;
}

const struct admission_counters *admission_counters(const struct admission *admission)
{
	return &admission->counters;
}

struct headroom admission_headroom(struct admission *admission, const struct sample_title *title,
				   u32 interface)
{
	struct headroom headroom = headroom_estimate(&admission->seats, title, interface);

	if (admission->draining)
		headroom.streams = 0;
	return headroom;
}

bool admission_party_watches(struct admission *admission, u64 party)
{
	return party_count(admission, party).let_in;
}

bool admission_party_reads(struct admission *admission, u64 party)
{
	return party_count(admission, party).streams;
}

bool admission_party_plays(struct admission *admission, u64 party, const struct playable *title)
{
	return party_plays(admission, party, title);
}
