/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A made-up camera's Matroska. Each frame is a cluster of one size. It is mostly zeroes, which take a simulated
 * disk no memory, but every block of it has a word that says where it belongs.
 */
#ifndef SELFTESTS_MADE_STREAM_H
#define SELFTESTS_MADE_STREAM_H

#include <endian.h>

#include "base/base.h"

#define FRAMES_PER_S 5
#define FRAME_MS (MS_PER_S / FRAMES_PER_S)
#define FRAMES_PER_KEY 10
#define MADE_HEAD_BYTES 1000
#define FRAME_TIME_OFFSET 14
#define FRAME_HEADER_BYTES 35
#define STAMP_GAP_BYTES (16 * KIB - 2 * sizeof(u64))

static inline u8 *put_word(u8 *at, u64 word)
{
	return mempcpy(at, &(u64){ htobe64(word) }, sizeof(word));
}

/* Gives the element that has just been begun all that is left. */
static inline u8 *put_size(u8 *at, const u8 *end)
{
	return put_word(at, 1ULL << 56 | (end - at - sizeof(u64)));
}

static inline void make_head(u8 *head)
{
	static const char start[] = "\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff"
				    "\x16\x54\xae\x6b\x88\xae\x86\xd7\x81\x01\x83\x81\x01\xec";

	memset(head, 'h', MADE_HEAD_BYTES);
	put_size(mempcpy(head, start, sizeof(start) - 1), head + MADE_HEAD_BYTES);
}

static inline void make_frame(u8 *frame, size_t bytes, u64 seed, u64 number)
{
	u8 *end = frame + bytes, *at = memset(frame, 0, bytes);

	at = put_size(mempcpy(at, "\x1f\x43\xb6\x75", 4), end);
	at = put_word(mempcpy(at, "\xe7\x88", 2), number * FRAME_MS);
	at = put_size(mempcpy(at, "\xa3", 1), end);
	at = mempcpy(at, (u8[]){ 0x81, 0, 0, number % FRAMES_PER_KEY ? 0 : 0x80 }, 4);
	for (; at + sizeof(u64) <= end; at += MIN(STAMP_GAP_BYTES, (size_t)(end - at)))
		put_word(at, seed << 48 | number << 24 | (at - frame));
}

static inline u64 frame_number(const u8 *frame)
{
	u64 ms;

	memcpy(&ms, frame + FRAME_TIME_OFFSET, sizeof(ms));
	return be64toh(ms) / FRAME_MS;
}

#endif
