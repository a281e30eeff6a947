// SPDX-License-Identifier: GPL-2.0
/* Matroska and WebM, as RFC 9559 gives them. No id here has two meanings, so nesting is not followed. */
#include "media/scanners.h"

enum {
	ID_SEGMENT = 0x18538067,
	ID_INFO = 0x1549a966,
	ID_TIMESTAMP_SCALE = 0x2ad7b1,
	ID_TRACKS = 0x1654ae6b,
	ID_TRACK_ENTRY = 0xae,
	ID_TRACK_NUMBER = 0xd7,
	ID_TRACK_TYPE = 0x83,
	ID_CLUSTER = 0x1f43b675,
	ID_TIMESTAMP = 0xe7,
	ID_BLOCK_GROUP = 0xa0,
	ID_BLOCK = 0xa1,
	ID_SIMPLE_BLOCK = 0xa3,
};

#define TYPE_VIDEO 1
#define TYPE_AUDIO 2
#define DEFAULT_TICK_NS NS_PER_MS
#define KEY_FRAME 0x80
#define MOST_ID_BYTES 4
/* After its track's number, a block has its time and its flags. */
#define BLOCK_TIME_BYTES 2
#define MOST_BLOCK_HEADER_BYTES (sizeof(u64) + BLOCK_TIME_BYTES + 1)

/* What else may come after the header. Any other id there is damage. */
static const u32 harmless[] = {
	0xec, /* Void */
	0xbf, /* CRC-32 */
	0xa7, /* Position */
	0xab, /* PrevSize */
	0x9b, /* BlockDuration */
	0xfa, /* ReferencePriority */
	0xfb, /* ReferenceBlock */
	0xa4, /* CodecState */
	0x75a1, /* BlockAdditions */
	0x75a2, /* DiscardPadding */
	0x1c53bb6b, /* Cues */
	0x1254c367, /* Tags */
	0x114d9b74, /* SeekHead */
	0x1043a770, /* Chapters */
};

/* Of a number that starts with this byte. It is over 8 if there can be none. */
static size_t length_of(u8 first)
{
	return first ? (size_t)(__builtin_clz(first) - __builtin_clz(UINT8_MAX) + 1) :
		       sizeof(u64) + 1;
}

static u64 without_marker(const u8 *data, size_t length)
{
	return big_endian(data, length) & ((1ULL << 7 * length) - 1);
}

static void take_number(struct lead_track *lead, u32 id, u64 number)
{
	u32 rank;

	if (id == ID_TIMESTAMP)
		lead->ticks = number;
	else if (id == ID_TIMESTAMP_SCALE)
		lead->tick_ns = number;
	else
		*(id == ID_TRACK_NUMBER ? &lead->entry_number : &lead->entry_type) = number;
	rank = lead->entry_type == TYPE_VIDEO ? RANK_VIDEO :
	       lead->entry_type == TYPE_AUDIO ? RANK_AUDIO :
						RANK_OTHER;
	if (lead->entry_number && lead->entry_type && rank > lead->rank) {
		lead->number = lead->entry_number;
		lead->rank = rank;
	}
}

/* The header ends at the first cluster, whichever track begins that. */
static void take_block(struct scan *scan, u32 id, const u8 *data, size_t bytes)
{
	const struct lead_track *lead = &scan->lead;
	size_t length = bytes ? length_of(*data) : 0;
	double ticks;

	if (length > sizeof(u64) || length + BLOCK_TIME_BYTES >= bytes ||
	    (without_marker(data, length) != lead->number && scan->head_byte == NO_END))
		return;
	ticks = (double)lead->ticks + (int16_t)big_endian(data + length, BLOCK_TIME_BYTES);
	scan_found(scan, scan_time_ns(ticks, (double)(lead->tick_ns ?: DEFAULT_TICK_NS)), 0,
		   lead->rank != RANK_VIDEO ||
			   (id == ID_SIMPLE_BLOCK && data[length + BLOCK_TIME_BYTES] & KEY_FRAME));
}

static s64 lose_track(struct scan *scan)
{
	scan->lost = true;
	scan->unit_byte = NO_END;
	return 1;
}

static bool is_expected(const struct scan *scan, u32 id)
{
	for (size_t i = 0; i < ARRAY_SIZE(harmless); i++)
		if (harmless[i] == id)
			return true;
	return scan->head_byte != NO_END;
}

/* @header is the length of its id and its size. */
static s64 take_element(struct scan *scan, u32 id, const u8 *data, size_t bytes, size_t header,
			u64 size)
{
	switch (id) {
	case ID_CLUSTER:
		scan->unit_byte = scan->position;
		return (s64)header;
	case ID_TRACK_ENTRY:
		scan->lead.entry_number = 0;
		scan->lead.entry_type = 0;
		return (s64)header;
	case ID_SEGMENT:
	case ID_INFO:
	case ID_TRACKS:
	case ID_BLOCK_GROUP:
		return (s64)header;
	case ID_TIMESTAMP:
	case ID_TIMESTAMP_SCALE:
	case ID_TRACK_NUMBER:
	case ID_TRACK_TYPE:
		if (size > sizeof(u64))
			return lose_track(scan);
		if (bytes < header + size)
			return 0;
		take_number(&scan->lead, id, big_endian(data + header, size));
		break;
	case ID_BLOCK:
	case ID_SIMPLE_BLOCK:
		if (bytes < header + MIN(size, MOST_BLOCK_HEADER_BYTES))
			return 0;
		take_block(scan, id, data + header, MIN(size, MOST_BLOCK_HEADER_BYTES));
		break;
	case EBML_ID:
		scan_begin_head(scan);
		break;
	default:
		if (!is_expected(scan, id))
			return lose_track(scan);
	}
	return size > MOST_UNIT_BYTES ? lose_track(scan) : (s64)(header + size);
}

s64 scan_matroska(struct scan *scan, const u8 *data, size_t bytes)
{
	size_t id_bytes = length_of(*data), size_bytes;
	u32 id;

	if (id_bytes > MOST_ID_BYTES)
		return lose_track(scan);
	if (bytes <= id_bytes)
		return 0;
	id = big_endian(data, id_bytes);
	size_bytes = length_of(data[id_bytes]);
	if (size_bytes > sizeof(u64) || (scan->lost && id != ID_CLUSTER && id != EBML_ID))
		return lose_track(scan);
	if (bytes < id_bytes + size_bytes)
		return 0;
	scan->lost = false;
	return take_element(scan, id, data, bytes, id_bytes + size_bytes,
			    without_marker(data + id_bytes, size_bytes));
}
