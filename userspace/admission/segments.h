/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The clock of a player of segments. Such a player may play none of a segment until it has all of it.
 * It then starts as its first segment ends, and from there needs each one a whole segment sooner than
 * a player of bytes would. Each of these does nothing, or what is usual, for any other title.
 */
#ifndef ADMISSION_SEGMENTS_H
#define ADMISSION_SEGMENTS_H

#include "admission/state.h"

/* Whether @stream goes on with the film where @left stopped, in another rendition. */
bool segments_follow_on(const struct stream *stream, const struct stream *left);
/* As such a stream is given that one's seat. Its player has not stopped, so it has no first segment. */
void segments_switch(struct stream *stream, const struct stream *left);
/* As a request is attached, @silence_ns after the client last asked for or took anything. */
void segments_note_request(struct admission *admission, struct stream *stream,
			   const struct request *request, u64 silence_ns);
/* Its clock has started anew, since its client has left one request for another that was open already. */
void segments_note_skip(struct stream *stream);
/* The first segment may not end until what follows it is sure to be in time. */
u64 segments_allowed_end(const struct admission *admission, const struct cursor *cursor,
			 u64 ready_end);
/* After bytes have gone. */
void segments_note_progress(struct admission *admission, const struct cursor *cursor);

/* The byte whose time says whether @cursor is late: the last of its segment. */
u64 segments_judged_byte(const struct cursor *cursor);
/* For how many rounds the bytes at its position may be overdue before its client has paused. */
u32 segments_grace_rounds(const struct admission *admission, const struct stream *stream);

#endif
