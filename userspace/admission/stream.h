/* SPDX-License-Identifier: GPL-2.0 */
/* One stream's clock, and what it is owed in each round. stream.c opens with the timeline. */
#ifndef ADMISSION_STREAM_H
#define ADMISSION_STREAM_H

#include "admission/stream_booking.h"

void stream_init(struct admission *admission, struct stream *stream, struct playable *title,
		 const struct request *request);
/* It must be a guest with no cursor. */
void stream_exit(struct admission *admission, struct stream *stream);

/* Counts its need as its standing says, and gives or takes the booking that goes with that. */
void stream_set_standing(struct admission *admission, struct stream *stream,
			 enum standing standing);
/* Books a stream that has no seat, if one is left. The caller then sets its standing. */
enum resource stream_apply(struct admission *admission, struct stream *stream);
/* Gives back its booking and all its blocks. It keeps any seat, and reads again when it is asked to. */
void stream_suspend(struct admission *admission, struct stream *stream);

/* For a player that has nothing in hand. */
void stream_restart_clock(struct admission *admission, struct stream *stream);
/* The end of what it may send even if the link has nothing to spare. */
u64 stream_offered_end(const struct admission *admission, const struct stream *stream);
/* The end of what is due within the cap on its lead, and @rounds more. */
u64 stream_lead_end(const struct admission *admission, const struct stream *stream, u64 rounds);
/* The second counts any stall of a player that is waiting for the byte at its position. */
void stream_count_stall(struct admission *admission, struct stream *stream, u64 stalled_ns);
void stream_judge_wait(struct admission *admission, struct stream *stream);

/* Whether a reserved @read that ends at @time_ns is later than its booking says. */
bool stream_read_is_late(const struct admission *admission, const struct read *read, u64 time_ns);

/* Works out again what it wants of slack. */
void stream_refresh(struct admission *admission, struct stream *stream);
bool stream_is_starved(const struct stream *stream);
/* Whether it keeps bytes that its booking has offered. */
bool stream_is_in_arrears(const struct admission *admission, const struct stream *stream);

/* The first comes for all streams at once, so it does little. The second follows in a later slice. */
void stream_begin_round(struct admission *admission, struct stream *stream);
void stream_serve_round(struct admission *admission, struct stream *stream);
/* Unless it is @on_time, nobody has lately looked whether the client has room. */
void stream_end_round(struct admission *admission, struct stream *stream, bool on_time);

#endif
