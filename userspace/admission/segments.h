/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The clock of a player of segments. Such a player may play none of a segment until it has all of it.
 * It then starts as its first segment ends, and from there needs each one a whole segment sooner than
 * a player of bytes would. So its clock starts that far behind, and slack reads what is overdue.
 * Each of these does nothing, or what is usual, for any other title.
 */
#ifndef ADMISSION_SEGMENTS_H
#define ADMISSION_SEGMENTS_H

#include "admission/state.h"

/* Whether @stream goes on with the film where @left stopped, in another rendition. */
bool segments_follow_on(const struct stream *stream, const struct stream *left);
/* As such a stream is given that one's seat. Its player has not stopped, so it keeps its clock. */
void segments_switch(struct admission *admission, struct stream *stream, const struct stream *left);
/* Before a stream has a seat or a booking: a player that says it has enough in hand is not hurried. */
void segments_take_hint(struct admission *admission, struct stream *stream,
			const struct request *request);
/* As a request is attached, @silence_ns after the client last asked for or took anything. */
void segments_note_request(struct admission *admission, struct stream *stream,
			   const struct request *request, u64 silence_ns);
/* Counts no stall of a player that is still getting its first segment. Call it as its bytes go. */
void segments_note_progress(struct admission *admission, const struct cursor *cursor);

/* Whether its buffer may be empty, whatever its clock says, so that what it asks for has the second rank. */
bool segments_may_have_sought(const struct admission *admission, const struct stream *stream);
/* The byte whose time says whether @cursor is late: the last of its segment. */
u64 segments_judged_byte(const struct cursor *cursor);
/* For how many rounds the bytes at its position may be overdue before its client has paused. */
u32 segments_grace_rounds(const struct admission *admission, const struct stream *stream);

#endif
