/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The input that has yet to be stored, and how it is cut into segments. It reads no clock and takes no lock.
 *
 * A reel is bound without a copy, so all its segments but the last must be whole blocks. The rest of a
 * block waits for the next seal. If it has still not filled one by then, it is stored as a stub, which
 * the next segment takes the place of.
 */
#ifndef RECORD_SPOOL_H
#define RECORD_SPOOL_H

#include "model/descriptor.h"
#include "record/marks.h"

struct spool {
	struct scan *scan;
	struct marks marks;
	struct evbuffer *bytes; /* from the first byte of @next on */
	struct footage next; /* what is known of the next segment */
	u8 *head; /* of its take */
	bool copies_head; /* its reel begins with a copy of that */
	u64 stub_bytes; /* how long the stub is that it replaces, or zero */
	bool has_ended;
	/* The peak, as a bucket of so many bytes that fills with time. */
	double allowance;
	u64 allowed_ns;
	s64 wall_ms; /* of the input that is being scanned */
	u64 over_peak_bytes, unpaid_bytes; /* in all, and those that no segment has answered for */
};

struct segment {
	struct footage footage;
	struct sequence sequence;
	u8 *data; /* whole blocks */
	u64 bytes;
	bool replaces; /* a stub */
	bool is_stub, ends_reel;
	bool has_sequel; /* more input is ready than it holds */
	bool over_peak; /* so it is to be written out of slack */
};

/* @first has the recorder's settings. @last is the newest footage of a recording that goes on, or is zeroed. */
void spool_init(struct spool *spool, const struct footage *first, const struct footage *last,
		u32 round_ms, struct reel_size reel_size);
void spool_free(struct spool *spool);
/* It keeps the bytes even if it fails, which it does if they are no stream. */
int spool_add(struct spool *spool, const u8 *data, size_t bytes, s64 wall_ms, u64 now_ns);
u64 spool_bytes(const struct spool *spool);
/* Whether the input has had a packet. */
bool spool_has_begun(const struct spool *spool);
/* Returns false if there is nothing new. @most_bytes is whole blocks, and more than any head. */
bool spool_cut(struct spool *spool, u64 most_bytes, struct segment *segment);
/* Once that has been stored. It frees @segment. */
void spool_pass(struct spool *spool, struct segment *segment);
void segment_free(struct segment *segment);

#endif
