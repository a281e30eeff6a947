// SPDX-License-Identifier: GPL-2.0
#include <event2/buffer.h>
#include <math.h>

#include "base/error.h"
#include "model/recording.h"
#include "record/spool.h"

static void take_packet(void *context, const struct packet *packet)
{
	struct spool *spool = context;

	marks_add(&spool->marks, packet, spool->wall_ms);
}

void spool_init(struct spool *spool, const struct footage *first, const struct footage *last,
		u32 round_ms, struct reel_size reel_size)
{
	*spool = (struct spool){ scan_new(last->end_byte, take_packet, spool),
				 { round_ms, reel_size, .end_media_ms = last->end_media_ms,
				   .wall_ms = last->end_ms },
				 evbuffer_new(),
				 *first,
				 .allowance = (double)first->peak * BURST_S };
	if (!spool->bytes)
		abort();
	spool->next.loose = true;
	spool->next.first_byte = last->end_byte;
	spool->next.first_cut = last->first_cut + last->nr_cuts;
	spool->next.take = last->take;
	spool->next.lost_ms = last->lost_ms;
}

void spool_free(struct spool *spool)
{
	scan_free(spool->scan);
	evbuffer_free(spool->bytes);
	free(spool->marks.list);
	free(spool->head);
}

static void meter(struct spool *spool, size_t bytes, u64 now_ns)
{
	double peak = (double)spool->next.peak;
	u64 over;

	spool->allowance =
		fmin(spool->allowance + peak * (double)(now_ns - spool->allowed_ns) / NS_PER_S,
		     peak * BURST_S);
	spool->allowed_ns = now_ns;
	over = (u64)fdim((double)bytes, spool->allowance);
	spool->allowance = fdim(spool->allowance, (double)bytes);
	spool->over_peak_bytes += over;
	spool->unpaid_bytes += over;
}

int spool_add(struct spool *spool, const u8 *data, size_t bytes, s64 wall_ms, u64 now_ns)
{
	if (evbuffer_add(spool->bytes, data, bytes))
		return fail("out of memory");
	meter(spool, bytes, now_ns);
	spool->wall_ms = wall_ms;
	return scan_feed(spool->scan, data, bytes);
}

u64 spool_bytes(const struct spool *spool)
{
	return evbuffer_get_length(spool->bytes);
}

bool spool_has_begun(const struct spool *spool)
{
	return spool->next.container || spool->marks.count;
}

static void begin_reel(struct spool *spool, struct mark *mark)
{
	struct footage *next = &spool->next;

	next->container = scan_container(spool->scan);
	next->reel_byte = next->first_byte;
	next->first_ms = mark->cut.wall_ms;
	next->first_round = 0;
	if (mark->begins_take) {
		next->take += next->first_byte > 0;
		next->take_byte = next->first_byte;
		next->lost_ms += mark->gap_ms;
	}
	spool->copies_head = !mark->has_head;
	if (mark->has_head) {
		next->head_bytes = mark->cut.byte - next->first_byte;
		spool->head = resize(spool->head, next->head_bytes, 1);
		evbuffer_copyout(spool->bytes, spool->head, next->head_bytes);
	}
	mark->reel_byte = NO_END;
}

static const struct mark *find_next_reel(const struct marks *marks)
{
	for (size_t i = 0; i < marks->count; i++)
		if (marks->list[i].reel_byte != NO_END)
			return &marks->list[i];
	return NULL;
}

/*
 * Sets the segment's length, given that the first so many bytes are a copy of the head. It leaves a byte
 * until its reel ends, so that there is always a segment to say so.
 */
static void measure(const struct spool *spool, u64 copied, u64 most_bytes, struct segment *segment)
{
	const struct mark *next_reel = find_next_reel(&spool->marks);
	const struct footage *next = &spool->next;
	u64 end = spool->has_ended ? next->first_byte + spool_bytes(spool) :
				     scan_settled(spool->scan);
	u64 head = next->first_byte == next->reel_byte ? next->head_bytes : 0, whole;

	segment->bytes = copied + (next_reel ? next_reel->reel_byte : end) - next->first_byte;
	segment->ends_reel = (next_reel || spool->has_ended) && segment->bytes <= most_bytes;
	segment->has_sequel = next_reel || segment->bytes > most_bytes;
	if (segment->ends_reel || !segment->bytes)
		return;
	whole = MIN((segment->bytes - 1) / BLOCK_BYTES * BLOCK_BYTES, most_bytes);
	segment->is_stub = whole <= head;
	if (!segment->is_stub)
		segment->bytes = whole;
}

static void add_to_round(struct segment *segment, u32 round, u64 bytes)
{
	struct sequence *sequence = &segment->sequence;

	if (!bytes)
		return;
	if (!sequence->rounds)
		segment->footage.first_round = round;
	while (segment->footage.first_round + sequence->rounds <= round) {
		sequence->round_bytes = grow(sequence->round_bytes, sequence->rounds, sizeof(u32));
		sequence->round_bytes[sequence->rounds++] = 0;
	}
	sequence->round_bytes[sequence->rounds - 1] += bytes;
}

/* Gives the segment its schedule, its cuts and the times of its end. */
static void apply_marks(const struct spool *spool, u64 copied, struct segment *segment)
{
	const struct mark *mark = spool->marks.list, *end = mark + spool->marks.count;
	struct footage *footage = &segment->footage;
	u32 round = footage->first_round;
	u64 byte = footage->first_byte;

	add_to_round(segment, round, copied);
	for (; mark < end && mark->cut.byte < footage->end_byte; mark++) {
		add_to_round(segment, round, mark->cut.byte - byte);
		byte = mark->cut.byte;
		round = mark->round;
		if (mark->is_cut)
			footage_add_cut(footage, mark->cut);
	}
	add_to_round(segment, round, footage->end_byte - byte);
	footage->end_media_ms = mark < end ? mark->cut.media_ms : spool->marks.end_media_ms;
	footage->end_ms = mark < end ? mark->cut.wall_ms - (s64)mark->gap_ms : spool->marks.wall_ms;
	footage->end_ms = MAX(footage->end_ms, footage->first_ms);
	footage->ends_whole = segment->ends_reel &&
			      (mark < end ? mark->begins_take : scan_is_between(spool->scan));
}

bool spool_cut(struct spool *spool, u64 most_bytes, struct segment *segment)
{
	const struct footage *next = &spool->next;
	u64 copied;

	if (spool->marks.count && spool->marks.list->reel_byte == next->first_byte)
		begin_reel(spool, spool->marks.list);
	if (!next->container)
		return false;
	copied = spool->copies_head && next->first_byte == next->reel_byte ? next->head_bytes : 0;
	*segment = (struct segment){ *next, .replaces = spool->stub_bytes };
	measure(spool, copied, most_bytes, segment);
	if (segment->bytes <= (segment->is_stub ? MAX(spool->stub_bytes, copied) : copied))
		return false;
	segment->footage.end_byte = next->first_byte + segment->bytes - copied;
	apply_marks(spool, copied, segment);
	segment->data = allocate(round_up(segment->bytes, BLOCK_BYTES), 1);
	if (copied)
		memcpy(segment->data, spool->head, copied);
	evbuffer_copyout(spool->bytes, segment->data + copied, segment->bytes - copied);
	segment->over_peak = spool->unpaid_bytes >= segment->bytes;
	return true;
}

void spool_pass(struct spool *spool, struct segment *segment)
{
	const struct footage *footage = &segment->footage;
	struct footage *next = &spool->next;
	size_t passed = 0;

	spool->stub_bytes = segment->is_stub ? segment->bytes : 0;
	spool->unpaid_bytes -= segment->over_peak ? segment->bytes : 0;
	if (!segment->is_stub) {
		while (passed < spool->marks.count &&
		       spool->marks.list[passed].cut.byte < footage->end_byte)
			passed++;
		marks_drop(&spool->marks, passed);
		evbuffer_drain(spool->bytes, footage->end_byte - footage->first_byte);
		next->first_byte = footage->end_byte;
		next->first_ms = footage->end_ms;
		next->first_round = footage->first_round + segment->sequence.rounds - 1;
		next->first_cut += footage->nr_cuts;
	}
	segment_free(segment);
}

void segment_free(struct segment *segment)
{
	footage_free(&segment->footage);
	free(segment->sequence.round_bytes);
	free(segment->data);
}
