/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding the packets of a stream as it arrives: MPEG-TS, Matroska or fragmented MP4. libavformat
 * cannot serve here. It does not say where a cluster or a fragment begins, and it reads seconds ahead.
 */
#ifndef MEDIA_SCAN_H
#define MEDIA_SCAN_H

#include "base/clip.h"

#define MOST_HEAD_BYTES MIB

/* A packet of the stream's video, or of its sound if it has no video. In MP4 it is a whole fragment. */
struct packet {
	u64 byte; /* that of its cluster or its tables, if it @can_cut */
	u64 head_byte; /* where the header starts that it is the first after, or NO_END */
	s64 time_ns;
	u64 length_ns; /* or zero if the stream does not say */
	bool is_filler; /* it is no packet, but a place in a long run of input that has none */
	bool key;
	bool can_cut; /* what follows makes sense without what came before, but for the header */
};

struct scan;

/* The first byte that it is fed has the number @first_byte. */
struct scan *scan_new(u64 first_byte, void (*take)(void *context, const struct packet *packet),
		      void *context);
void scan_free(struct scan *scan);
/* It fails if the input is not such a stream. Damage after the first packet is passed over. */
int scan_feed(struct scan *scan, const u8 *data, size_t bytes);
/* CONTAINER_NONE until it has seen enough. */
enum container scan_container(const struct scan *scan);
/* No later packet has a byte, or a header, before this. */
u64 scan_settled(const struct scan *scan);
/* Whether the input so far ends with a whole packet or fragment. */
bool scan_is_between(const struct scan *scan);

#endif
