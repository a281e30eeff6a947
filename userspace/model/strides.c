// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/units.h"
#include "model/descriptor.h"
#include "model/strides.h"

#define WORD_BITS 64
#define MIN_STRIDE_BYTES (256 * KIB)
/* A stride takes about this part of a round to read on the fastest disk, so no one read crowds a sweep. */
#define STRIDES_PER_ROUND 8
/* 2^64 / phi. Its multiples fill the unit interval evenly however many are taken. */
#define GOLDEN_STEP 0x9e3779b97f4a7c15ULL
/* 2^64 / sqrt(2), so that titles do not follow in each other's steps. */
#define SEED_STEP 0xb504f333f9de6484ULL

int strides_parse(const char *text, u64 *bytes)
{
	if (parse_size("--stride", text, MIN_STRIDE_BYTES, MAX_STRIDE_BYTES, bytes))
		return -1;
	return *bytes % BLOCK_BYTES ? fail("--stride must be a multiple of 16K") : 0;
}

u64 strides_default_bytes(const struct profile *profiles, u32 nr_disks, u32 round_ms)
{
	u64 fastest = 0, slowest = UINT64_MAX, bytes = MIB, wanted;

	/* A disk with no seek gains nothing from long reads, so it does not set the stride for others. */
	for (u32 i = 0; i < nr_disks; i++) {
		slowest = MIN(slowest, profile_min_rate(&profiles[i]));
		if (profiles[i].revolution_ns)
			fastest = MAX(fastest, profile_min_rate(&profiles[i]));
	}
	wanted = (fastest ?: slowest) * round_ms / MS_PER_S / STRIDES_PER_ROUND;
	while (bytes < wanted && bytes < MAX_STRIDE_BYTES)
		bytes *= 2;
	return bytes;
}

double strides_spread(u64 seed, u64 index)
{
	return (double)((seed * SEED_STEP + index * GOLDEN_STEP) >> 32) / (1ULL << 32);
}

/* Any stretch of a title lies in fast and slow zones alike, so none costs much more. */
u32 strides_wanted(u32 first, u32 end, u64 seed, u32 index)
{
	return first + (u32)(strides_spread(seed, index) * (end - first));
}

void stride_map_init(struct stride_map *map, u32 first, u32 end)
{
	*map = (struct stride_map){ allocate(end / WORD_BITS + 1, sizeof(u64)), first, end,
				    end - first };
}

void stride_map_free(struct stride_map *map)
{
	free(map->taken);
}

static bool is_taken(const struct stride_map *map, u32 stride)
{
	return map->taken[stride / WORD_BITS] >> stride % WORD_BITS & 1;
}

void stride_map_take(struct stride_map *map, u32 stride)
{
	if (stride < map->first || stride >= map->end || is_taken(map, stride))
		return;
	map->taken[stride / WORD_BITS] |= 1ULL << stride % WORD_BITS;
	map->free--;
}

static u32 next_free(const struct stride_map *map, u32 stride)
{
	for (;;) {
		if (stride >= map->end)
			stride = map->first;
		if (map->taken[stride / WORD_BITS] == UINT64_MAX)
			stride = round_up(stride + 1ULL, WORD_BITS);
		else if (is_taken(map, stride))
			stride++;
		else
			return stride;
	}
}

void stride_map_allocate(struct stride_map *map, struct share *share, u32 stride_blocks, u64 seed)
{
	for (u32 i = 0; share_lacks(share) && map->free; i++) {
		u32 stride = next_free(map, strides_wanted(map->first, map->end, seed, i));

		stride_map_take(map, stride);
		share_append_stride(share, stride, stride_blocks);
	}
}
