/* SPDX-License-Identifier: GPL-2.0 */
/* Known data on a disk, and the time of its arrival. */
#ifndef SELFTESTS_PATTERN_H
#define SELFTESTS_PATTERN_H

#include "array.h"

static uint8_t pattern[POOL * BLOCK] __attribute__((__aligned__(4096)));

static inline bool write_pattern(int disk)
{
	for (size_t i = 0; i < sizeof(pattern); i++)
		pattern[i] = i % 251 + i / BLOCK;
	return pwrite(disk, pattern, sizeof(pattern), 0) == sizeof(pattern);
}

static inline bool holds_pattern(array_t *self, struct exedra_event event, size_t offset)
{
	const size_t bytes = self->setup.block_bytes;
	__u32 block = event.first_block;

	for (size_t i = 0; i < event.blocks; i++, block = self->chain[block])
		if (memcmp(self->pool + block * bytes, pattern + offset + i * bytes, bytes))
			return false;
	return event.blocks && block == EXEDRA_NO_BLOCK;
}

static inline __u64 round_of(array_t *self, struct exedra_event event)
{
	return (event.done_ns - self->setup.epoch_ns) / ROUND_NS;
}

static inline void sleep_until(array_t *self, __u64 since_epoch_ns)
{
	__u64 ns = self->setup.epoch_ns + since_epoch_ns;

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
			&(struct timespec){ ns / 1000000000, ns % 1000000000 }, NULL);
}

#endif
