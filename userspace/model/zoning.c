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

void ratings_free(struct ratings *ratings)
{
	free(ratings->titles);
}

/* Where it is, or would be. */
static u32 place_of(const struct ratings *ratings, u64 digest)
{
	u32 low = 0, high = ratings->count;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (ratings->titles[middle].digest < digest)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static bool is_at(const struct ratings *ratings, u32 place, u64 digest)
{
	return place < ratings->count && ratings->titles[place].digest == digest;
}

void ratings_add(struct ratings *ratings, u64 digest, s64 id, u32 viewers)
{
	u32 place = place_of(ratings, digest);

	if (!is_at(ratings, place, digest)) {
		if (ratings->count == MOST_FOLLOWED_TITLES)
			return;
		ratings->titles = grow(ratings->titles, ratings->count, sizeof(struct following));
		memmove(ratings->titles + place + 1, ratings->titles + place,
			(ratings->count++ - place) * sizeof(struct following));
		ratings->titles[place] = (struct following){ digest };
	}
	ratings->titles[place].id = id;
	ratings->titles[place].viewers += viewers;
}

void ratings_end_period(struct ratings *ratings)
{
	u32 kept = 0;

	for (u32 i = 0; i < ratings->count; i++) {
		ratings->titles[i].viewers *= exp2(-1.0 / HALF_LIFE_PERIODS);
		if (ratings->titles[i].viewers >= FORGOTTEN_VIEWERS)
			ratings->titles[kept++] = ratings->titles[i];
	}
	/* Viewers may have gone uncounted while it was full. */
	ratings->periods = ratings->count == MOST_FOLLOWED_TITLES ? 0 : ratings->periods + 1;
	ratings->count = kept;
}

void ratings_spend(struct ratings *ratings, u64 digest)
{
	u32 place = place_of(ratings, digest);

	if (is_at(ratings, place, digest))
		ratings->titles[place].viewers = 1;
}

bool ratings_is_unwatched(const struct ratings *ratings, u64 digest)
{
	return ratings->periods >= HALF_LIFE_PERIODS &&
	       !is_at(ratings, place_of(ratings, digest), digest);
}

static int by_viewers(const void *one, const void *other)
{
	const struct following *a = one, *b = other;

	return (a->viewers < b->viewers) - (a->viewers > b->viewers);
}

struct following *ratings_popular(const struct ratings *ratings, u32 *count)
{
	struct following *popular = resize(NULL, ratings->count, sizeof(*popular));

	*count = 0;
	for (u32 i = 0; i < ratings->count; i++)
		if (ratings->titles[i].viewers > LEAST_POPULAR_VIEWERS)
			popular[(*count)++] = ratings->titles[i];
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
bool zoning_pays(double viewers, double copies, struct lodging now, struct lodging offered,
		 u64 evicted_blocks)
{
	double gain, readings;

	if (!now.blocks || !offered.blocks)
		return false;
	gain = 1 - offered.seconds / (double)offered.blocks / (now.seconds / (double)now.blocks);
	readings = (1 + copies) * (1 + (double)evicted_blocks / (double)now.blocks);
	return gain >= LEAST_GAIN && viewers * gain >= readings;
}
