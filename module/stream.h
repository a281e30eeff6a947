/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_STREAM_H
#define EXEDRA_STREAM_H

#include "array.h"

/* A set of reads that can be dropped together. It lives until it is closed. */
struct exedra_stream {
	u32 id;
	struct list_head jobs; /* in the order pushed */
};

/*
 * A pushed read. Its stream owns it until its last block is released, or until
 * its failure has been reported. It is its own event, so the queue of events
 * cannot overflow.
 */
struct exedra_job {
	struct list_head link;
	struct list_head event_link; /* empty before the read ends and once it is reported */
	struct exedra_fetch *fetch; /* NULL once the read has ended */
	struct list_head fetch_link;
	struct exedra_read read; /* the copies swap places when it fails over */
	struct exedra_event event; /* names the blocks that the job still holds */
};

/* All are called with the array's lock held. */
int exedra_stream_open(struct exedra_array *array, u32 *id);
void exedra_stream_close(struct exedra_array *array, struct exedra_stream *stream);
int exedra_stream_push(struct exedra_array *array, struct exedra_stream *stream,
		       const struct exedra_read *reads, u32 count);
int exedra_stream_release(struct exedra_array *array, struct exedra_stream *stream, u64 cookie,
			  u32 blocks);
int exedra_stream_hasten(struct exedra_array *array, struct exedra_stream *stream,
			 const struct exedra_hasten *args);
void exedra_job_destroy(struct exedra_array *array, struct exedra_job *job);
void exedra_events_post(struct exedra_array *array, struct exedra_job *job);

#endif
