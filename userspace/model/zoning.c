// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "model/zoning.h"

/* Of a title's transfer time. Each move takes off this much, so no title moves outward often. */
#define LEAST_GAIN 0.15
/* A single viewer is forgotten after seven half-lives. */
#define FORGOTTEN_VIEWERS (1.0 / 128)
/* A move reads a title and writes it, and saves each viewer less than one reading. */
#define LEAST_POPULAR_VIEWERS 2
#define MOST_FOLLOWED_TITLES (1U << 18)

void audience_free(struct audience *audience)
{
	free(audience->titles);
}

/* Where it is, or would be. */
static u32 place_of(const struct audience *audience, u64 digest)
{
	u32 low = 0, high = audience->count;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (audience->titles[middle].digest < digest)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool is_at(const struct audience *audience, u32 place, u64 digest)
{
	return place < audience->count && audience->titles[place].digest == digest;
}

void audience_add(struct audience *audience, u64 digest, s64 id, u32 viewers)
{
	u32 place = place_of(audience, digest);

	if (!is_at(audience, place, digest)) {
		if (audience->count == MOST_FOLLOWED_TITLES)
			return;
		audience->titles =
			grow(audience->titles, audience->count, sizeof(struct following));
		memmove(audience->titles + place + 1, audience->titles + place,
			(audience->count++ - place) * sizeof(struct following));
		audience->titles[place] = (struct following){ digest };
	}
	audience->titles[place].id = id;
	audience->titles[place].viewers += viewers;
}

void audience_end_period(struct audience *audience)
{
	u32 kept = 0;

	for (u32 i = 0; i < audience->count; i++) {
		audience->titles[i].viewers *= exp2(-1.0 / HALF_LIFE_PERIODS);
		if (audience->titles[i].viewers >= FORGOTTEN_VIEWERS)
			audience->titles[kept++] = audience->titles[i];
	}
	/* Viewers may have gone uncounted while it was full. */
	audience->periods = audience->count == MOST_FOLLOWED_TITLES ? 0 : audience->periods + 1;
	audience->count = kept;
}

void audience_spend(struct audience *audience, u64 digest)
{
	u32 place = place_of(audience, digest);

	if (is_at(audience, place, digest))
		audience->titles[place].viewers = 1;
}

bool audience_is_unwatched(const struct audience *audience, u64 digest)
{
	return audience->periods >= HALF_LIFE_PERIODS &&
	       !is_at(audience, place_of(audience, digest), digest);
}

static int by_viewers(const void *one, const void *other)
{
	const struct following *a = one, *b = other;

	return (a->viewers < b->viewers) - (a->viewers > b->viewers);
}

struct following *audience_popular(const struct audience *audience, u32 *count)
{
	struct following *popular = resize(NULL, audience->count, sizeof(*popular));

	*count = 0;
	for (u32 i = 0; i < audience->count; i++)
		if (audience->titles[i].viewers > LEAST_POPULAR_VIEWERS)
			popular[(*count)++] = audience->titles[i];
	qsort(popular, *count, sizeof(*popular), by_viewers);
	return popular;
}

static void add_blocks(struct lodging *lodging, u32 blocks, u64 bytes_per_s)
{
	lodging->blocks += blocks;
	lodging->seconds += (double)(blocks * BLOCK_BYTES) / (double)bytes_per_s;
}

void zoning_measure(struct lodging *lodging, const struct profile *profiles,
		    const struct share *shares, u32 nr_disks)
{
	for (u32 disk = 0; disk < nr_disks; disk++) {
		for (u32 i = 0; i < shares[disk].nr_spans; i++) {
			const struct span *span = &shares[disk].spans[i];

			add_blocks(lodging, span->blocks,
				   profile_slowest_rate(&profiles[disk], span->start * BLOCK_BYTES,
							span->blocks * BLOCK_BYTES));
		}
	}
}

struct lodging zoning_best(const struct profile *profiles, const struct share *shares, u32 nr_disks)
{
	struct lodging best = {};

	for (u32 disk = 0; disk < nr_disks; disk++)
		add_blocks(&best, shares[disk].blocks, profile_max_rate(&profiles[disk]));
	return best;
}

/* As many viewers are expected as it has had lately, and they must win back what the move takes. */
bool zoning_pays(double viewers, u32 copies, struct lodging now, struct lodging offered,
		 u64 evicted_blocks)
{
	double gain, readings;

	if (!now.blocks || !offered.blocks)
		return false;
	gain = 1 - offered.seconds / (double)offered.blocks / (now.seconds / (double)now.blocks);
	readings = (1 + copies) * (1 + (double)evicted_blocks / (double)now.blocks);
	return gain >= LEAST_GAIN && viewers * gain >= readings;
}
