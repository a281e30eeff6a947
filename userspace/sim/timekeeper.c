// SPDX-License-Identifier: GPL-2.0
#include "sim/drives.h"
#include "sim/timekeeper.h"

struct round_reads {
	struct extent *extents;
	u32 count;
};

void timekeeper_init(struct timekeeper *keeper, const struct profile *profiles, u32 ring_rounds,
		     struct random random)
{
	*keeper = (struct timekeeper){ profiles, random, .ring_rounds = ring_rounds };
	keeper->rounds = allocate(ring_rounds, sizeof(*keeper->rounds));
}

void timekeeper_free(struct timekeeper *keeper)
{
	for (u32 i = 0; i < keeper->ring_rounds; i++)
		free(keeper->rounds[i].extents);
	free(keeper->rounds);
}

void timekeeper_add(struct timekeeper *keeper, const struct playback *playback, u64 start)
{
	for (struct playback_read read = {}; playback_next_read(playback, &read);) {
		struct round_reads *reads =
			&keeper->rounds[(start + read.round) % keeper->ring_rounds];

		reads->extents = grow(reads->extents, reads->count, sizeof(*reads->extents));
		reads->extents[reads->count] = read.extent[PRIMARY];
		reads->extents[reads->count++].blocks = read.blocks;
	}
}

static int by_place(const void *a, const void *b)
{
	u64 one = ((const struct extent *)a)->first_byte,
	    other = ((const struct extent *)b)->first_byte;

	return (one > other) - (one < other);
}

u64 timekeeper_sweep(struct timekeeper *keeper, u64 round)
{
	struct round_reads *reads = &keeper->rounds[round % keeper->ring_rounds];
	u64 ns = 0;

	if (reads->count)
		qsort(reads->extents, reads->count, sizeof(*reads->extents), by_place);
	for (u32 i = 0; i < reads->count; i++) {
		const struct extent *extent = &reads->extents[i];

		ns += drives_move(&keeper->profiles[extent->disk],
				  &keeper->head_bytes[extent->disk], extent, &keeper->random);
	}
	free(reads->extents);
	*reads = (struct round_reads){};
	return ns;
}
