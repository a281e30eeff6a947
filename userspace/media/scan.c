// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/units.h"
#include "base/error.h"
#include "media/scanners.h"

/* A tuner may begin in the middle of a packet. So many in a row are no chance. */
#define TELLING_TS_PACKETS 4
#define TELLING_BYTES ((size_t)(TELLING_TS_PACKETS + 1) * TS_PACKET_BYTES)
#define MOST_SILENT_TS_BYTES (8 * MIB)
/* A unit whose packet has not come by then is not kept waiting for it. */
#define MOST_HELD_BYTES (256 * KIB)
/* A stream may be scrambled, or lose its video, and go on for days. */
#define MOST_IDLE_BYTES (16 * MIB)
#define MOST_TIME_NS 2e18

struct scan *scan_new(u64 first_byte, void (*take)(void *context, const struct packet *packet),
		      void *context)
{
	struct scan *scan = allocate(1, sizeof(*scan));

	*scan = (struct scan){ .position = first_byte,
			       .head_byte = first_byte,
			       .unit_byte = NO_END,
			       .take = take,
			       .context = context,
			       .fed_end = first_byte };
	return scan;
}

void scan_free(struct scan *scan)
{
	free(scan->unread);
	free(scan);
}

void scan_begin_head(struct scan *scan)
{
	if (scan->has_begun)
		scan->head_byte = scan->position;
	scan->unit_byte = NO_END;
	scan->lead = (struct lead_track){};
}

s64 scan_time_ns(double ticks, double tick_ns)
{
	return llround(fmax(fmin(ticks * tick_ns, MOST_TIME_NS), -MOST_TIME_NS));
}

void scan_found(struct scan *scan, s64 time_ns, u64 length_ns, bool key)
{
	struct packet packet = { MIN(scan->unit_byte, scan->position),
				 scan->head_byte,
				 time_ns,
				 length_ns,
				 false,
				 key,
				 scan->unit_byte != NO_END || scan->head_byte != NO_END };

	/* MPEG-TS repeats its tables, and has no header. */
	if (scan->container == CONTAINER_TS)
		packet.byte = MIN(packet.byte, scan->head_byte);
	scan->head_byte = NO_END;
	scan->unit_byte = NO_END;
	scan->has_begun = true;
	scan->idle_bytes = 0;
	scan->take(scan->context, &packet);
}

static bool is_ts(const u8 *data)
{
	for (size_t first = 0; first < TS_PACKET_BYTES; first++) {
		size_t count = 0;

		while (count < TELLING_TS_PACKETS &&
		       data[first + count * TS_PACKET_BYTES] == TS_SYNC)
			count++;
		if (count == TELLING_TS_PACKETS)
			return true;
	}
	return false;
}

static int recognise(struct scan *scan, const u8 *data)
{
	if (big_endian(data, sizeof(u32)) == EBML_ID)
		scan->container = CONTAINER_MATROSKA;
	else if (!memcmp(data + sizeof(u32), "ftyp", sizeof(u32)))
		scan->container = CONTAINER_MP4;
	else if (is_ts(data))
		scan->container = CONTAINER_TS;
	else
		return fail(
			"the input is not MPEG-TS, Matroska or fragmented MP4; have ffmpeg send it with '-c copy -f mpegts'");
	scan->lost = scan->container == CONTAINER_TS;
	return 0;
}

static int check_head(const struct scan *scan)
{
	u64 bytes = scan->position - MIN(scan->position, scan->head_byte);

	if (bytes <= (scan->container == CONTAINER_TS ? MOST_SILENT_TS_BYTES : MOST_HEAD_BYTES))
		return 0;
	return fail("the input has had no video or sound in %s; is it scrambled?",
		    size_text(bytes).text);
}

/* A frame may be of any size, so one thing alone never makes a run. */
static int pass(struct scan *scan, u64 bytes)
{
	if (scan->idle_bytes >= MOST_IDLE_BYTES &&
	    MIN(scan->head_byte, scan->unit_byte) == NO_END) {
		scan->idle_bytes = 0;
		scan->take(scan->context,
			   &(struct packet){ scan->position, NO_END, .is_filler = true });
	}
	scan->idle_bytes += MIN(bytes, MOST_HELD_BYTES);
	scan->position += bytes;
	if (scan->position - MIN(scan->position, scan->unit_byte) > MOST_HELD_BYTES)
		scan->unit_byte = NO_END;
	return check_head(scan);
}

static int scan_unread(struct scan *scan)
{
	static s64 (*const scanners[CONTAINERS])(struct scan *, const u8 *,
						 size_t) = { NULL, scan_ts, scan_matroska,
							     scan_mp4 };
	s64 passed = 1;
	u64 done = 0;

	while (passed > 0 && done < scan->unread_bytes) {
		passed = scanners[scan->container](scan, scan->unread + done,
						   scan->unread_bytes - done);
		done += MAX(passed, 0);
		if (passed > 0 && pass(scan, passed))
			return -1;
	}
	done = MIN(done, scan->unread_bytes);
	scan->unread_bytes -= done;
	memmove(scan->unread, scan->unread + done, scan->unread_bytes);
	return passed < 0 ? -1 : 0;
}

int scan_feed(struct scan *scan, const u8 *data, size_t bytes)
{
	size_t skipped = MIN(scan->position - MIN(scan->position, scan->fed_end), bytes);

	scan->fed_end += bytes;
	if (skipped == bytes)
		return 0;
	scan->unread = resize(scan->unread, scan->unread_bytes + bytes - skipped, 1);
	memcpy(scan->unread + scan->unread_bytes, data + skipped, bytes - skipped);
	scan->unread_bytes += bytes - skipped;
	if (!scan->container && scan->unread_bytes < TELLING_BYTES)
		return 0;
	return (!scan->container && recognise(scan, scan->unread)) ? -1 : scan_unread(scan);
}

enum container scan_container(const struct scan *scan)
{
	return scan->container;
}

u64 scan_settled(const struct scan *scan)
{
	return MIN(MIN(scan->position, scan->fed_end), MIN(scan->head_byte, scan->unit_byte));
}

bool scan_is_between(const struct scan *scan)
{
	return scan->position == scan->fed_end && !scan->awaits_data && scan->head_byte == NO_END;
}
