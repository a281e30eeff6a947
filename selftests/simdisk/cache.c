// SPDX-License-Identifier: GPL-2.0
/*
 * The timing of a write cache. A write is acknowledged at once, and the drive later stops to write
 * all that it holds: at a flush, when the cache is full, or when the oldest write has waited long
 * enough. power.c has what a power cut does to the data.
 */
#include <linux/sort.h>

#include "simdisk.h"

#define LONGEST_STAY_NS (2 * NSEC_PER_SEC)

/* Returns whether the cache has taken the write. It must have been emptied if that was due. */
bool simdisk_cache_take(struct simdisk *sim, u64 now_ns, const struct simdisk_span *span)
{
	struct simdisk_cache *cache = &sim->cache;

	if (!sim->write_cache_kib)
		return false;
	if (!cache->count)
		cache->oldest_ns = now_ns;
	cache->spans[cache->count++] = *span;
	cache->bytes += span->bytes;
	return true;
}

bool simdisk_cache_is_due(const struct simdisk *sim, u64 now_ns)
{
	const struct simdisk_cache *cache = &sim->cache;

	return cache->count && (cache->count == SIMDISK_CACHED_WRITES ||
				cache->bytes >= sim->write_cache_kib * SZ_1K ||
				now_ns >= cache->oldest_ns + LONGEST_STAY_NS);
}

static int by_place(const void *a, const void *b)
{
	const struct simdisk_span *first = a, *second = b;

	return (first->first_byte > second->first_byte) - (first->first_byte < second->first_byte);
}

/* Returns when the burst is over. */
u64 simdisk_cache_empty(struct simdisk *sim, u64 now_ns)
{
	struct simdisk_cache *cache = &sim->cache;
	u32 i;

	sort(cache->spans, cache->count, sizeof(*cache->spans), by_place, NULL);
	for (i = 0; i < cache->count; i++)
		now_ns = simdisk_mechanism_transfer(&sim->mechanism, now_ns, &cache->spans[i],
						    false);
	cache->count = 0;
	cache->bytes = 0;
	return now_ns;
}
