/* SPDX-License-Identifier: GPL-2.0 */
/* Making and ending a client's streams, and giving them seats. session.c decides which stream gets one. */
#ifndef ADMISSION_STANDING_H
#define ADMISSION_STANDING_H

#include "admission/state.h"

struct stream *standing_new_stream(struct admission *admission, const struct request *request,
				   struct playable *title);
/* It must have no cursor. */
void standing_end_stream(struct admission *admission, struct stream *stream);
void standing_set(struct admission *admission, struct stream *stream, enum standing standing);

/* @line may be NULL. It leaves any stream that it had. */
void standing_add_line(struct stream *stream, struct line *line);
void standing_drop_line(struct line *line);
void standing_drop_lines(struct stream *stream);

/* The person has left @from for @to. */
void standing_pass_person(struct admission *admission, struct stream *from, struct stream *to);
void standing_pass_seat(struct admission *admission, struct stream *from, struct stream *to);

/* Gives a stream a seat of its own, if there is one. Each of these five leaves a message if it refuses. */
enum verdict standing_apply(struct admission *admission, struct stream *stream);
/* For a stream of a recording: the lease that its party has, or a new one. */
enum verdict standing_lease(struct admission *admission, struct stream *stream,
			    const struct request *request);
bool standing_is_limited(const struct admission *admission, struct stream *stream);
enum verdict standing_refuse_draining(void);
enum verdict standing_refuse_full(struct admission *admission, enum resource lacking);

#endif
