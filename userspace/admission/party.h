/* SPDX-License-Identifier: GPL-2.0 */
/* Finding, among the streams that may be one person's, the one that a request concerns. */
#ifndef ADMISSION_PARTY_H
#define ADMISSION_PARTY_H

#include "admission/state.h"

/* An address with this many waiting for a seat is a crowd, and loses the benefit of the doubt. */
#define MOST_WAITING 2

/* How surely a stream has been left, from least to most. */
enum departure {
	DEPARTURE_NONE,
	DEPARTURE_QUIET, /* it has been silent for a while, which may be a pause */
	DEPARTURE_SURE,
};

/* Of a party's streams. */
struct headcount {
	u32 heirs;
	u32 viewers; /* that have a seat, or are waiting for one */
	u32 let_in; /* those, any that have lost a seat in a pause, and any that need none */
	u32 streams;
};

void party_join(struct admission *admission, struct stream *stream);
void party_leave(struct stream *stream);

/* It has neither a request nor a connection. */
bool party_is_out_of_sight(const struct stream *stream);
/* It has given up a request, or has closed all the connections that it used to keep between segments. */
bool party_has_left(const struct stream *stream);
/* Whether @request asks for bytes that a request of @stream has yet to be sent. */
bool party_overlaps(const struct stream *stream, const struct request *request);
/* The stream that @request goes on with, or NULL. */
struct stream *party_find_continued(struct admission *admission, const struct request *request,
				    const struct playable *title);
/*
 * The stream of @stream's party that has a seat and was most surely left for it, or NULL. @line has
 * asked for @stream, or is NULL. @watches says that @stream is more than a look at an index.
 */
struct stream *party_find_seated(struct admission *admission, const struct stream *stream,
				 const struct line *line, bool watches, enum departure *departure);
/* The same among those that were let in and have no seat. */
struct stream *party_find_unseated(struct admission *admission, const struct stream *stream,
				   const struct line *line, bool watches,
				   enum departure *departure);
/*
 * The newest stream that is being read with no seat, and may be the same person's as @seated. With
 * @or_paused, it may be between two ranges on an open connection.
 */
struct stream *party_find_heir(struct admission *admission, const struct stream *seated,
			       bool or_paused);
/* The oldest heir that has no request open, or NULL. */
struct stream *party_find_idle_heir(struct admission *admission, u64 party);
/* Any stream that has been let in, or NULL. */
struct stream *party_find_viewer(struct admission *admission, u64 party);
/* Whether the person with that number has a seat. */
bool party_seats_session(struct admission *admission, u64 party, u64 session);
/* Whether no other viewing of its party is still at its title. */
bool party_is_alone_with_title(struct admission *admission, const struct stream *stream);
/* The party has asked for its package's manifest. */
void party_note_entrance(struct admission *admission, u64 party);
/* A rendition counts from its second request, and until the manifest is asked for again. */
bool party_plays(struct admission *admission, u64 party, const struct playable *title);
struct headcount party_count(struct admission *admission, u64 party);

#endif
