/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A recording's changes to the array: storing segments, binding them, and dropping old reels. All are
 * lazy, so they are safe, and their space is free, only after change_settle().
 */
#ifndef RECORD_REELS_H
#define RECORD_REELS_H

#include "record/spool.h"
#include "store/store.h"

/* Zero is no limit. */
struct keep {
	u64 seconds, bytes;
};

struct reels {
	struct store *store;
	const char *recording;
	u32 first_disk; /* of its partition */
	struct keep keep;
};

/* How long its reels should be, so that each is a small part of what is kept. */
int reels_size(const struct reels *reels, const struct terms *terms, struct reel_size *size);
int reels_store(const struct reels *reels, const struct segment *segment);
/* Binds each reel that begins before @end_byte and is loose. One whose segments do not fit together stays so. */
int reels_bind(const struct reels *reels, u64 end_byte);
/*
 * Drops what it is not to keep, and what leaves a full array some free space to choose from. Returns
 * 1 if it has dropped any.
 */
int reels_trim(const struct reels *reels, s64 wall_ms);
/* Drops the oldest reel that any recording on its disks can spare. Returns 0 if there is none. */
int reels_give_way(const struct reels *reels);

#endif
