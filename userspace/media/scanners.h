/* SPDX-License-Identifier: GPL-2.0 */
/* What scan.c shares with the scanner of each container. */
#ifndef MEDIA_SCANNERS_H
#define MEDIA_SCANNERS_H

#include "media/scan.h"

#define TS_PACKET_BYTES 188
#define TS_SYNC 0x47
#define EBML_ID 0x1a45dfa3
/* No packet or fragment is so long, so it is damage that says so. */
#define MOST_UNIT_BYTES (256 * MIB)

/* What the header has said of the track whose packets count. A new header zeroes it. */
struct lead_track {
	u64 number;
	u32 rank; /* a track of a higher one takes its place */
	u64 ticks_per_s; /* MP4's */
	u32 sample_ticks, sample_flags;
	u64 tick_ns; /* Matroska's, or zero for its default */
	u64 entry_number, entry_type; /* of the track that Matroska is describing */
	u64 ticks; /* where the stream's clock stands */
	u32 passed; /* packets of other tracks since its last */
};

enum { RANK_OTHER = 1, RANK_AUDIO, RANK_VIDEO };

struct scan {
	enum container container;
	u64 position; /* of the data that a scanner is given */
	u64 head_byte; /* of the header that is being read, or NO_END */
	u64 unit_byte; /* where the next packet could be cut off, or NO_END */
	bool lost; /* it is looking for a place to go on from */
	bool awaits_data; /* of the fragment that has just been described */
	struct lead_track lead;
	/* scan.c's own. */
	void (*take)(void *context, const struct packet *packet);
	void *context;
	u8 *unread;
	u64 unread_bytes, fed_end;
	u64 idle_bytes; /* since the last packet */
	bool has_begun;
};

/*
 * Each looks at what starts at @data. It returns how many bytes to pass, which may be more than it
 * has been given; or zero if it needs more to tell; or -1 with a message.
 */
s64 scan_ts(struct scan *scan, const u8 *data, size_t bytes);
s64 scan_matroska(struct scan *scan, const u8 *data, size_t bytes);
s64 scan_mp4(struct scan *scan, const u8 *data, size_t bytes);

void scan_begin_head(struct scan *scan);
/* A time in ticks of so many nanoseconds. One that is out of all reason is cut short. */
s64 scan_time_ns(double ticks, double tick_ns);
/* Reports a packet at the scan's position, or at the start of its unit. */
void scan_found(struct scan *scan, s64 time_ns, u64 length_ns, bool key);

static inline u64 big_endian(const u8 *data, size_t bytes)
{
	u64 number = 0;

	while (bytes--)
		number = number << 8 | *data++;
	return number;
}

#endif
