// SPDX-License-Identifier: GPL-2.0
/* Fragmented MP4, as ISO/IEC 14496-12 gives it. A player needs all of a fragment at once, so each is one packet. */
#include "base/error.h"
#include "media/scanners.h"

#define HOW_TO_FRAGMENT \
	"have ffmpeg send it with '-movflags frag_keyframe+empty_moov+default_base_moof'"
#define TYPE_BYTES 4
#define HEADER_BYTES (sizeof(u32) + TYPE_BYTES)
#define VERSION_SHIFT 24

/* Of tfhd. */
#define HAS_BASE_OFFSET 0x1
#define HAS_DESCRIPTION 0x2
#define HAS_DEFAULT_TICKS 0x8
#define HAS_DEFAULT_SIZE 0x10
#define HAS_DEFAULT_FLAGS 0x20
/* Of trun. */
#define HAS_DATA_OFFSET 0x1
#define HAS_FIRST_FLAGS 0x4
#define HAS_TICKS 0x100
#define HAS_SIZES 0x200
#define HAS_FLAGS 0x400
#define HAS_TIME_OFFSETS 0x800
/* Of a sample. */
#define NOT_SYNC 0x10000

/* What is left to read of a box. One that is not there has no data. */
struct box {
	const u8 *data;
	size_t left;
};

/* Past its end there are zeroes. */
static u64 take(struct box *box, size_t bytes)
{
	u64 number = bytes <= box->left ? big_endian(box->data, bytes) : 0;

	bytes = MIN(bytes, box->left);
	if (bytes)
		*box = (struct box){ box->data + bytes, box->left - bytes };
	return number;
}

static u32 take_if(struct box *box, bool is_there, u32 otherwise)
{
	return is_there ? take(box, sizeof(u32)) : otherwise;
}

/* Passes the version and the flags, and returns how long the box's times are. */
static size_t take_version(struct box *box)
{
	return take(box, sizeof(u32)) >> VERSION_SHIFT ? sizeof(u64) : sizeof(u32);
}

/* Takes from @parent up to and with its next child of that @type. */
static struct box next_child(struct box *parent, const char *type)
{
	while (parent->left >= HEADER_BYTES) {
		const u8 *start = parent->data;
		size_t size = big_endian(start, sizeof(u32));

		if (size < HEADER_BYTES || size > parent->left)
			break;
		*parent = (struct box){ start + size, parent->left - size };
		if (!memcmp(start + sizeof(u32), type, TYPE_BYTES))
			return (struct box){ start + HEADER_BYTES, size - HEADER_BYTES };
	}
	return (struct box){};
}

static struct box child(struct box parent, const char *type)
{
	return next_child(&parent, type);
}

/* In tkhd and mdhd, it follows the times at which the track was made and changed. */
static u32 number_after_times(struct box box)
{
	size_t time_bytes = take_version(&box);

	take(&box, time_bytes);
	take(&box, time_bytes);
	return take(&box, sizeof(u32));
}

static void take_track(struct lead_track *lead, struct box track)
{
	struct box media = child(track, "mdia"), handler = child(media, "hdlr");
	u32 rank = RANK_OTHER;

	take(&handler, sizeof(u64));
	if (handler.left >= TYPE_BYTES && !memcmp(handler.data, "vide", TYPE_BYTES))
		rank = RANK_VIDEO;
	else if (handler.left >= TYPE_BYTES && !memcmp(handler.data, "soun", TYPE_BYTES))
		rank = RANK_AUDIO;
	if (rank > lead->rank)
		*lead = (struct lead_track){ number_after_times(child(track, "tkhd")), rank,
					     number_after_times(child(media, "mdhd")) };
}

static int take_movie(struct lead_track *lead, struct box movie)
{
	struct box extensions = child(movie, "mvex"), box;

	if (!extensions.data)
		return fail("the MP4 is not fragmented; " HOW_TO_FRAGMENT);
	while ((box = next_child(&movie, "trak")).data)
		take_track(lead, box);
	while ((box = next_child(&extensions, "trex")).data) {
		take_version(&box);
		if (take(&box, sizeof(u32)) != lead->number)
			continue;
		take(&box, sizeof(u32));
		lead->sample_ticks = take(&box, sizeof(u32));
		take(&box, sizeof(u32));
		lead->sample_flags = take(&box, sizeof(u32));
	}
	return 0;
}

/* Returns how long its samples last. *@first_flags holds the default, and is given its first sample's. */
static u64 take_run(struct box run, u32 sample_ticks, u32 *first_flags)
{
	u32 flags = take(&run, sizeof(u32)), samples = take(&run, sizeof(u32));
	u64 ticks = flags & HAS_TICKS ? 0 : (u64)samples * sample_ticks;

	take_if(&run, flags & HAS_DATA_OFFSET, 0);
	*first_flags = take_if(&run, flags & HAS_FIRST_FLAGS, *first_flags);
	for (u32 i = 0; i < samples && run.left && (!i || flags & HAS_TICKS); i++) {
		u32 own_flags;

		ticks += take_if(&run, flags & HAS_TICKS, 0);
		take_if(&run, flags & HAS_SIZES, 0);
		own_flags = take_if(&run, flags & HAS_FLAGS, *first_flags);
		take_if(&run, flags & HAS_TIME_OFFSETS, 0);
		if (!i)
			*first_flags = own_flags;
	}
	return ticks;
}

static int take_track_fragment(struct scan *scan, struct box fragment)
{
	struct box header = child(fragment, "tfhd"), start = child(fragment, "tfdt"), run;
	u32 flags = take(&header, sizeof(u32)), sample_ticks, first_flags, later_flags = 0;
	struct lead_track *lead = &scan->lead;
	double tick_ns = (double)NS_PER_S / (double)MAX(lead->ticks_per_s, 1);
	u64 ticks;

	/* Such a fragment is of no use at any other place in a file. */
	if (flags & HAS_BASE_OFFSET && scan->head_byte != NO_END)
		return fail(
			"the MP4's fragments count from the start of the stream; " HOW_TO_FRAGMENT);
	if (take(&header, sizeof(u32)) != lead->number || scan->unit_byte == NO_END)
		return 0;
	take_if(&header, flags & HAS_DESCRIPTION, 0);
	sample_ticks = take_if(&header, flags & HAS_DEFAULT_TICKS, lead->sample_ticks);
	take_if(&header, flags & HAS_DEFAULT_SIZE, 0);
	first_flags = take_if(&header, flags & HAS_DEFAULT_FLAGS, lead->sample_flags);
	if (start.data) {
		size_t time_bytes = take_version(&start);

		lead->ticks = take(&start, time_bytes);
	}
	ticks = take_run(next_child(&fragment, "trun"), sample_ticks, &first_flags);
	while ((run = next_child(&fragment, "trun")).data)
		ticks += take_run(run, sample_ticks, &later_flags);
	scan_found(scan, scan_time_ns((double)lead->ticks, tick_ns),
		   scan_time_ns((double)ticks, tick_ns), !(first_flags & NOT_SYNC));
	lead->ticks += ticks;
	return 0;
}

/* The header ends at the first fragment, whichever track that is of. */
static int take_fragment(struct scan *scan, struct box fragment)
{
	struct box track;

	scan->unit_byte = MIN(scan->unit_byte, scan->position);
	while ((track = next_child(&fragment, "traf")).data)
		if (take_track_fragment(scan, track))
			return -1;
	if (scan->head_byte != NO_END)
		scan_found(scan, 0, 0, true);
	scan->unit_byte = NO_END;
	return 0;
}

/* @types are parted by spaces. */
static bool is_among(const u8 *type, const char *types)
{
	for (size_t i = 0; i < strlen(types); i += TYPE_BYTES + 1)
		if (!memcmp(type, types + i, TYPE_BYTES))
			return true;
	return false;
}

static bool is_sound(const struct scan *scan, const u8 *type, u64 size)
{
	if (size < HEADER_BYTES ||
	    size > (is_among(type, "moov moof") ? MOST_HEAD_BYTES : MOST_UNIT_BYTES))
		return false;
	return is_among(type, "ftyp moof") ||
	       (!scan->lost && (scan->head_byte != NO_END ||
				is_among(type, "mdat styp sidx prft emsg free mfra uuid")));
}

s64 scan_mp4(struct scan *scan, const u8 *data, size_t bytes)
{
	bool is_long = bytes >= HEADER_BYTES && big_endian(data, sizeof(u32)) == 1;
	size_t header = HEADER_BYTES + (is_long ? sizeof(u64) : 0);
	const u8 *type = data + sizeof(u32);
	struct box box;
	u64 size;

	if (bytes < header)
		return 0;
	size = is_long ? big_endian(data + HEADER_BYTES, sizeof(u64)) :
			 big_endian(data, sizeof(u32));
	if (scan->head_byte != NO_END && is_among(type, "mdat"))
		return fail("the MP4 has data before its first fragment; " HOW_TO_FRAGMENT);
	scan->lost = size < header || !is_sound(scan, type, size);
	if (scan->lost) {
		scan->unit_byte = NO_END;
		return 1;
	}
	scan->awaits_data = is_among(type, "moof");
	if (is_among(type, "ftyp"))
		scan_begin_head(scan);
	if (is_among(type, "styp sidx prft emsg"))
		scan->unit_byte = MIN(scan->unit_byte, scan->position);
	if (!is_among(type, "moov moof"))
		return (s64)size;
	if (bytes < size)
		return 0;
	box = (struct box){ data + header, size - header };
	return (scan->awaits_data ? take_fragment(scan, box) : take_movie(&scan->lead, box)) ?:
		       (s64)size;
}
