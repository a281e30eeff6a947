/* SPDX-License-Identifier: GPL-2.0 */
/* How fast a disk is rebuilt in a part of the other disks' time. */
#ifndef MODEL_REBUILDING_H
#define MODEL_REBUILDING_H

#include "model/demand.h"

/* Of every disk's time. Seats leave it free, so that a rebuild on a full server has an end. */
#define DEFAULT_REBUILD_PERCENT 5
#define MAX_REBUILD_PERCENT 50
/* A rebuild reads and writes this much at a time. */
#define REBUILD_READ_BYTES (2 * MIB)

/* In bytes of @disk a second, if each of the others has so many @used_blocks and gives that @part. */
double rebuilding_rate(const struct costing *costing, u32 round_ms, const u64 *used_blocks,
		       u32 disk, double part);

#endif
