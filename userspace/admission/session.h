/* SPDX-License-Identifier: GPL-2.0 */
/* Who has a seat. session.c opens with the rules. */
#ifndef ADMISSION_SESSION_H
#define ADMISSION_SESSION_H

#include "admission/state.h"

enum verdict session_open(struct admission *admission, const struct request *request,
			  struct playable *title, struct cursor *cursor);
/* These two may free the stream, and no other. */
void session_close(struct admission *admission, struct cursor *cursor);
void session_age(struct admission *admission, struct stream *stream);
/* A cursor of @stream has room again. */
void session_resume(struct admission *admission, struct stream *stream);
/* Tries to find a seat for a stream that waits. @failures counts this round's tries that failed. */
void session_seat(struct admission *admission, struct stream *stream, u32 *failures);

#endif
