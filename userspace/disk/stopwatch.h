/* SPDX-License-Identifier: GPL-2.0 */
/* Timing a disk's reads, one after another, for calibration. */
#ifndef DISK_STOPWATCH_H
#define DISK_STOPWATCH_H

#include "base/random.h"
#include "disk/device.h"

/* The least that is read, and what places are rounded to. */
#define PAGE_BYTES (4 * KIB)

struct stopwatch {
	const struct device *device;
	u8 *buffer;
	u64 buffer_bytes;
	u64 last_ns; /* when the last read ended */
	struct random random; /* a regular pattern of places could keep step with the tracks */
	int err; /* after an error it reads no more */
};

void stopwatch_init(struct stopwatch *watch, const struct device *device);
/* Returns the first error. */
int stopwatch_end(struct stopwatch *watch);
/* The nanoseconds from the end of the last read to the end of this one. */
double stopwatch_read(struct stopwatch *watch, double offset, u64 bytes);

/* Sorts @values. */
double quantile(double *values, u32 count, double fraction);

#endif
