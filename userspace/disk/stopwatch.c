// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "disk/stopwatch.h"

#define MOST_BUFFER_BYTES (32 * MIB)

void stopwatch_init(struct stopwatch *watch, const struct device *device)
{
	u64 bytes = MIN(MOST_BUFFER_BYTES, round_up(device->bytes / 4, PAGE_BYTES));

	*watch = (struct stopwatch){ device, allocate_aligned(bytes), bytes,
				     .random = random_start(1, 0) };
}

int stopwatch_end(struct stopwatch *watch)
{
	free(watch->buffer);
	return watch->err;
}

double stopwatch_read(struct stopwatch *watch, double offset, u64 bytes)
{
	u64 before_ns = watch->last_ns;

	if (!watch->err)
		watch->err = device_read(watch->device, watch->buffer, bytes,
					 (u64)offset / PAGE_BYTES * PAGE_BYTES);
	watch->last_ns = monotonic_ns();
	return (double)MAX(watch->last_ns - before_ns, 1);
}

double quantile(double *values, u32 count, double fraction)
{
	sort_numbers(values, count);
	return values[lround(fraction * (count - 1))];
}
