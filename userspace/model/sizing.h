/* SPDX-License-Identifier: GPL-2.0 */
/* How much is read at a time. That is chosen when a title is served, by cutting its pieces. */
#ifndef MODEL_SIZING_H
#define MODEL_SIZING_H

#include "model/demand.h"

/* The longest read that pays on a disk, however much memory there is. */
u32 sizing_longest_blocks(const struct costing *costing, u32 disk, u32 round_ms);
/*
 * For a title of @round_bytes on @disks, whose zones are @speed times as fast as the mean. A disk
 * whose longest read is shorter has that instead.
 */
u32 sizing_read_blocks(const struct costing *costing, struct disk_range disks, u32 round_ms,
		       u64 round_bytes, double speed);

/* Makes @cut, which has pieces of its own and borrows all else from @stored. */
void sizing_cut(struct descriptor *cut, const struct descriptor *stored,
		const struct costing *costing);
void sizing_free(struct descriptor *cut);

#endif
