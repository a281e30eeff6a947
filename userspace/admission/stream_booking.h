/* SPDX-License-Identifier: GPL-2.0 */
/* One stream's price, its claim and its booking. stream.c decides when they change. */
#ifndef ADMISSION_STREAM_BOOKING_H
#define ADMISSION_STREAM_BOOKING_H

#include "admission/state.h"

/* A first byte that takes longer than this, and longer than admission said, counts as a stall. */
#define PATIENCE_NS (3 * NS_PER_S)
/* A stream with no booking is read this far before it is due. */
#define OWED_ROUNDS 4

/* It gets its title's price if it has none yet. */
const struct need *stream_need(struct admission *admission, struct stream *stream);
/* After the disks have changed. A booking keeps its rounds, so the viewer notices nothing. */
void stream_reprice(struct admission *admission, struct stream *stream);
void stream_update_claim(struct admission *admission, struct stream *stream);

/* Tries to book a stream that has no seat, and is counted as @claim. Returns what is lacking. */
enum resource stream_admit(struct admission *admission, struct stream *stream, enum claim claim);
/* Gives a seat a new booking that keeps up with its clock. */
void stream_book(struct admission *admission, struct stream *stream);
void stream_unbook(struct admission *admission, struct stream *stream);
/* The latest start of a booking that keeps up with the player's clock. */
s64 stream_start_for_clock(const struct admission *admission, const struct stream *stream);

#endif
