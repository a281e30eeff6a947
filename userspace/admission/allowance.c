// SPDX-License-Identifier: GPL-2.0
#include "admission/allowance.h"
#include "admission/stream_booking.h"

/* Players try the renditions, or measure their link and climb, within this long of starting. */
#define TRIAL_NS (10 * NS_PER_S)
/* One that has been slowed by a busy node gets this long to climb again, before newcomers have its room. */
#define KEPT_NS (60 * NS_PER_S)

static struct applicant difference_of(const struct stream *stream)
{
	return (struct applicant){ &stream->allowance.difference, stream->seat.holder.interface,
				   stream->allowance.capped ? CLAIM_WAITING : CLAIM_IDLE,
				   .accompanies = true };
}

static void count(struct admission *admission, struct stream *stream, int sign)
{
	const struct applicant difference = difference_of(stream);

	seats_count(&admission->seats, &stream->seat.holder, sign);
	if (stream->allowance.need.disk_us)
		seats_count(&admission->seats, &difference, sign);
}

void allowance_end(struct admission *admission, struct stream *stream)
{
	if (!stream->allowance.need.disk_us)
		return;
	count(admission, stream, -1);
	need_free(&stream->allowance.need);
	need_free(&stream->allowance.difference);
	stream->allowance = (struct allowance){};
	stream_need(admission, stream);
	count(admission, stream, 1);
}

static void set(struct admission *admission, struct stream *stream, const struct need *need,
		u64 until_ns)
{
	const struct need *own = stream_need(admission, stream);
	struct allowance *allowance = &stream->allowance;
	bool capped = need->network_kib < own->network_kib;

	assert(!allowance->need.disk_us);
	if (need->network_kib == own->network_kib || (!capped && admission->now_ns >= until_ns))
		return;
	count(admission, stream, -1);
	*allowance = (struct allowance){ .until_ns = until_ns, .capped = capped };
	need_copy(&allowance->need, need);
	need_subtract(&allowance->difference, capped ? own : need, capped ? need : own);
	stream_need(admission, stream);
	count(admission, stream, 1);
}

void allowance_begin(struct admission *admission, struct stream *stream, const struct need *need)
{
	if (need->network_kib > stream_need(admission, stream)->network_kib)
		set(admission, stream, need, admission->now_ns + TRIAL_NS);
}

void allowance_begin_round(struct admission *admission, struct stream *stream)
{
	struct allowance *allowance = &stream->allowance;
	struct applicant wanted = difference_of(stream);
	s64 round_bytes = (s64)(allowance->need.network_kib * KIB);
	enum resource lacking;

	if (!allowance->need.disk_us)
		return;
	if (audience_is_resident(&admission->seats, stream->seat.audience))
		wanted.source = SOURCE_MEMORY;
	if (allowance->capped ? seats_left(&admission->seats, &wanted, &lacking) :
				admission->now_ns >= allowance->until_ns)
		allowance_end(admission, stream);
	else
		allowance->credit_bytes =
			MIN(allowance->credit_bytes + round_bytes, OWED_ROUNDS * round_bytes);
}

void allowance_pass(struct admission *admission, struct stream *from, struct stream *to)
{
	const struct allowance *old = &from->allowance;
	u64 until_ns = old->until_ns;
	struct need need;

	if (stream_track(to) != TRACK_MAIN)
		return;
	if (!old->need.disk_us || old->capped)
		until_ns = admission->now_ns +
			   (admission->now_ns > from->opened_ns + TRIAL_NS ? KEPT_NS : TRIAL_NS);
	need_copy(&need, old->need.disk_us ? &old->need : stream_need(admission, from));
	set(admission, to, &need, until_ns);
	need_free(&need);
}

u64 allowance_link_end(const struct stream *stream)
{
	u64 round_bytes = stream->allowance.need.network_kib * KIB;

	return stream->position + round_bytes - MIN(round_bytes, stream->taken_bytes[0]);
}
