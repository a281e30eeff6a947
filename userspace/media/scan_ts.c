// SPDX-License-Identifier: GPL-2.0
/* MPEG-TS, as ITU-T H.222.0 gives it. The kind of a stream shows in its PES headers, so no table is read. */
#include "media/scanners.h"

#define HEADER_BYTES 4
#define DAMAGED 0x800000
#define STARTS_UNIT 0x400000
#define PID_SHIFT 8
#define PID_MASK 0x1fff
#define SCRAMBLED 0xc0
#define HAS_ADAPTATION 0x20
#define HAS_PAYLOAD 0x10
#define RANDOM_ACCESS 0x40

#define PES_PREFIX_BYTES 3
#define PES_FLAGS 7
#define PES_TIMES 9
#define HAS_PTS 0x80
#define HAS_DTS 0x40
#define TIME_BYTES 5
#define TIME_BITS 33
#define TIME_PART_BITS 15
#define TICKS_PER_S 90000

#define PRIVATE_STREAM 0xbd
#define FIRST_AUDIO_STREAM 0xc0
#define FIRST_VIDEO_STREAM 0xe0
#define LAST_VIDEO_STREAM 0xef
/* A stream that has had nothing among so many of the others' packets has ended. */
#define MOST_PASSED 2000

static u32 rank_of(u8 stream)
{
	if (stream < FIRST_AUDIO_STREAM || stream > LAST_VIDEO_STREAM)
		return stream == PRIVATE_STREAM ? RANK_OTHER : 0;
	return stream < FIRST_VIDEO_STREAM ? RANK_AUDIO : RANK_VIDEO;
}

/* Three bits and twice fifteen, each followed by a marker. */
static u64 ticks_at(const u8 *data)
{
	return (u64)(data[0] >> 1 & 7) << 2 * TIME_PART_BITS |
	       big_endian(data + 1, 2) >> 1 << TIME_PART_BITS | big_endian(data + 3, 2) >> 1;
}

/* The clock wraps about once a day, so it is followed by its differences. */
static void take_pes(struct scan *scan, u32 pid, const u8 *pes, size_t bytes, bool random_access)
{
	size_t time = PES_TIMES + (pes[PES_FLAGS] & HAS_DTS ? TIME_BYTES : 0);
	struct lead_track *lead = &scan->lead;
	u32 rank = rank_of(pes[PES_PREFIX_BYTES]);
	const u32 spare_bits = 64 - TIME_BITS;

	if (!rank || !(pes[PES_FLAGS] & HAS_PTS) || time + TIME_BYTES > bytes)
		return;
	if (pid != lead->number && rank <= lead->rank && lead->passed++ < MOST_PASSED)
		return;
	lead->number = pid;
	lead->rank = rank;
	lead->passed = 0;
	lead->ticks += (s64)((ticks_at(pes + time) - lead->ticks) << spare_bits) >> spare_bits;
	scan->unit_byte = MIN(scan->unit_byte, scan->position);
	scan_found(scan, scan_time_ns((double)(s64)lead->ticks, (double)NS_PER_S / TICKS_PER_S), 0,
		   random_access || rank != RANK_VIDEO);
}

/* The tables that come just before a packet go with it. */
static void take_packet(struct scan *scan, const u8 *data)
{
	u32 header = big_endian(data, HEADER_BYTES);
	size_t adaptation = header & HAS_ADAPTATION ? 1 + data[HEADER_BYTES] : 0;
	size_t start = HEADER_BYTES + adaptation;

	if ((header & (DAMAGED | STARTS_UNIT | SCRAMBLED | HAS_PAYLOAD)) ==
		    (STARTS_UNIT | HAS_PAYLOAD) &&
	    start + PES_TIMES < TS_PACKET_BYTES) {
		if (big_endian(data + start, PES_PREFIX_BYTES) != 1) {
			scan->unit_byte = MIN(scan->unit_byte, scan->position);
			return;
		}
		take_pes(scan, header >> PID_SHIFT & PID_MASK, data + start,
			 TS_PACKET_BYTES - start,
			 adaptation > 1 && data[HEADER_BYTES + 1] & RANDOM_ACCESS);
	}
	scan->unit_byte = NO_END;
}

/* After damage, one sync byte may be chance. */
s64 scan_ts(struct scan *scan, const u8 *data, size_t bytes)
{
	if (bytes < (size_t)TS_PACKET_BYTES + scan->lost)
		return 0;
	scan->lost = *data != TS_SYNC || (scan->lost && data[TS_PACKET_BYTES] != TS_SYNC);
	if (scan->lost) {
		scan->unit_byte = NO_END;
		return 1;
	}
	take_packet(scan, data);
	return TS_PACKET_BYTES;
}
