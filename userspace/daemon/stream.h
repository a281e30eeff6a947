/* SPDX-License-Identifier: GPL-2.0 */
/* An admitted viewing: its reservation, and its dispatch queue of reads. */
#ifndef DAEMON_STREAM_H
#define DAEMON_STREAM_H

#include <sys/uio.h>

#include "daemon/server.h"

/* A read that the module has. Its address is its cookie. */
struct chunk {
	struct stream *stream;
	u32 first_block, blocks; /* of the title; blocks leave as they are sent */
	u32 pool_block; /* the first of them */
	u64 ready_ns; /* zero until it has arrived, whole and correct */
	int error;
	struct extent extent[COPIES];
	bool retried;
	STAILQ_ENTRY(chunk) link;
};

struct stream {
	struct server *server;
	struct playback playback;
	s64 title_id;
	struct shared_demand *demand;
	const struct piece *first_piece;
	struct booking booking;
	u32 id;
	struct playback_read next; /* the first that the module has not been given */
	bool all_pushed;
	STAILQ_HEAD(, chunk) chunks; /* in the title's order */
	u64 position; /* the next byte to send */
	u64 limit; /* how far the schedule lets it go in this round */
	u64 round; /* the last that has been accounted for */
	struct event *wake; /* made active when there may be more to send */
};

/* Returns NULL, with a message, if it does not fit. */
struct stream *stream_admit(struct server *server, struct open_title *title, u64 first_byte,
			    u64 end_byte, u32 interface);
void stream_close(struct stream *stream);
/* Into a new calendar. */
void stream_rebook(struct stream *stream, struct open_title *title);

int stream_begin_round(struct stream *stream, u64 round);
void stream_arrived(const struct exedra_event *event);
/* Whether it still has blocks that the next round's reads are counting on. */
bool stream_out_of_grace(const struct stream *stream);

/* Points @parts at what may be sent now. Returns how many, or -1 at a failed read. */
int stream_peek(const struct stream *stream, struct iovec *parts, int most);
int stream_consume(struct stream *stream, size_t bytes);

#endif
