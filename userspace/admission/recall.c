// SPDX-License-Identifier: GPL-2.0
#include "admission/cursor.h"
#include "admission/queue.h"
#include "admission/recall.h"
#include "admission/stream.h"

/* A trail saves a read at each reconnection, so it goes only to keep this part of the loans free. */
#define FREE_PARTS_OF_LOANS 8

static bool is_under(const struct admission *admission, const struct stream *stream, enum lien lien)
{
	switch (lien) {
	case LIEN_RESTING:
		return !stream_is_booked(stream) &&
		       admission->now_ns > stream->active_ns + admission->round_ns;
	case LIEN_TRAIL:
		return stream->trail_bytes;
	case LIEN_UNBOOKED:
		return !stream_is_booked(stream) && !stream_is_starved(stream);
	case LIEN_ARREARS:
		return stream_is_in_arrears(admission, stream) && !stream_is_starved(stream);
	default:
		return true;
	}
}

/* What is merely kept gives way to slack's own blocks. The rest goes only in a real shortage. */
static bool is_short(const struct admission *admission, enum lien lien)
{
	s64 unlent = (s64)admission->loan_blocks - (s64)admission->ahead_blocks;

	return queue_free_blocks(admission) <
	       (lien == LIEN_RESTING ? MAX(unlent, 0) :
		lien == LIEN_TRAIL   ? admission->loan_blocks / FREE_PARTS_OF_LOANS :
				       0);
}

void recall_loans(struct admission *admission, enum lien least_pressing)
{
	struct stream *stream;

	for (int lien = 0; lien < LIENS; lien++) {
		TAILQ_FOREACH(stream, &admission->streams, link) {
			if (!is_short(admission, MAX(lien, (int)least_pressing)))
				break;
			if (!stream->loan_blocks || !is_under(admission, stream, lien))
				continue;
			if (lien == LIEN_TRAIL) {
				cursor_drop_trail(admission, stream);
			} else {
				admission->counters.suspended += stream_is_booked(stream);
				stream_suspend(admission, stream);
			}
		}
	}
}
