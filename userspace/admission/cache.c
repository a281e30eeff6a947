// SPDX-License-Identifier: GPL-2.0
#include "admission/cache.h"

/* What a viewer reads before it has any choice of rounds. */
#define OPENING_ROUNDS 10
/* Each merit stays so many times as long as the one below. */
#define MERIT_SHIFT 4

void cache_init(struct admission *admission)
{
	for (int merit = 0; merit < MERITS; merit++)
		TAILQ_INIT(&admission->cache.left[merit]);
}

/* A chunk is listed by the stride of the title that it began in, and is no longer than one. */
static u32 bucket_of(const struct read *read, u32 strides_before)
{
	u64 stride = read->first_block / read->title->desc->stride_blocks - strides_before;

	return (u32)((read->title->key * 0x9e3779b97f4a7c15ULL >> 32) + stride) % BUCKETS;
}

static void take_off_left(struct cache *cache, struct chunk *chunk)
{
	if (chunk->left_round)
		TAILQ_REMOVE(&cache->left[chunk->merit], chunk, left_link);
	chunk->left_round = 0;
}

static void destroy(struct admission *admission, struct chunk *chunk)
{
	admission->ops->drop(admission->driver, chunk);
	admission->counters.chunk_blocks -= chunk->blocks;
	admission->cache.nr_chunks--;
	take_off_left(&admission->cache, chunk);
	LIST_REMOVE(chunk, link);
	free(chunk);
}

/* Gives back the blocks that no read wants. */
static void trim(struct admission *admission, struct chunk *chunk)
{
	u32 blocks = chunk->blocks;
	const struct read *read;

	take_off_left(&admission->cache, chunk);
	for (read = LIST_FIRST(&chunk->reads); read && blocks; read = LIST_NEXT(read, chunk_link))
		blocks = MIN(blocks, read->first_block - chunk->first_block);
	if (blocks == chunk->blocks) {
		destroy(admission, chunk);
	} else if (blocks) {
		admission->ops->release(admission->driver, chunk, blocks);
		admission->counters.chunk_blocks -= blocks;
		chunk->first_block += blocks;
		chunk->blocks -= blocks;
	}
}

static struct chunk *least_worth_keeping(struct admission *admission)
{
	struct chunk *worst = NULL;
	u64 oldest = 0;

	for (int merit = 0; merit < MERITS; merit++) {
		struct chunk *chunk = TAILQ_FIRST(&admission->cache.left[merit]);
		u64 age = chunk ? (this_round(admission) + 2 - chunk->left_round)
					  << MERIT_SHIFT * (MERITS - merit) :
				  0;

		if (age > oldest) {
			oldest = age;
			worst = chunk;
		}
	}
	return worst;
}

static bool is_over(const struct admission *admission)
{
	return !admission->sharing.new_window || admission->cache.nr_chunks > MOST_KEPT_READS ||
	       admission->counters.chunk_blocks > admission->seats.calendar.capacity.buffer_blocks;
}

static void make_room(struct admission *admission)
{
	struct chunk *chunk;

	while (is_over(admission) && (chunk = least_worth_keeping(admission)))
		trim(admission, chunk);
}

void cache_free(struct admission *admission)
{
	admission->sharing.new_window = NULL;
	make_room(admission);
	assert(!admission->cache.nr_chunks && !admission->counters.chunk_blocks);
}

void cache_attach(struct read *read, struct chunk *chunk)
{
	struct read *first = LIST_FIRST(&chunk->reads);

	read->chunk = chunk;
	/* A keeper's read stays in front, where it ends trim()'s search at once. */
	if (first && read->keeper)
		LIST_INSERT_AFTER(first, read, chunk_link);
	else
		LIST_INSERT_HEAD(&chunk->reads, read, chunk_link);
}

void cache_add(struct admission *admission, struct read *read)
{
	struct chunk *chunk = allocate(1, sizeof(*chunk));

	*chunk = (struct chunk){ read, read->title->key, read->first_block, read->blocks };
	LIST_INSERT_HEAD(&admission->cache.buckets[bucket_of(read, 0)], chunk, link);
	admission->cache.nr_chunks++;
	admission->counters.chunk_blocks += chunk->blocks;
	cache_attach(read, chunk);
	make_room(admission);
}

void cache_filled(struct admission *admission, struct read *read, int error)
{
	struct chunk *chunk = read->chunk;

	chunk->filler = NULL;
	if (!error)
		return;
	admission->counters.chunk_blocks -= chunk->blocks;
	chunk->blocks = 0;
	read->chunk = NULL;
	destroy(admission, chunk);
}

/* Of those that have been filled, or else of those being filled, the one that reaches furthest. */
static struct chunk *search(struct admission *admission, const struct read *read, bool filled)
{
	u32 block = read->first_block;
	struct chunk *chunk, *best = NULL;

	for (u32 before = 0; before <= 1 && admission->sharing.new_window; before++) {
		LIST_FOREACH(chunk, &admission->cache.buckets[bucket_of(read, before)], link) {
			if (chunk->key != read->title->key ||
			    block - chunk->first_block >= chunk->blocks ||
			    (chunk->filler ? filled || !chunk->filler->holds_blocks : !filled))
				continue;
			if (!best ||
			    chunk->first_block + chunk->blocks > best->first_block + best->blocks)
				best = chunk;
		}
	}
	return best;
}

struct chunk *cache_find(struct admission *admission, const struct read *read)
{
	return search(admission, read, true);
}

bool cache_expects(struct admission *admission, const struct read *read)
{
	return search(admission, read, false);
}

static enum merit merit_of(const struct chunk *chunk, const struct playable *title)
{
	if (!title->desc->unscheduled &&
	    chunk->first_block * BLOCK_BYTES < descriptor_mean_bytes(title->desc, OPENING_ROUNDS))
		return MERIT_OPENING;
	return title->audience.seats > 1 ? MERIT_POPULAR : MERIT_COMMON;
}

static void leave(struct admission *admission, struct chunk *chunk, const struct playable *title)
{
	take_off_left(&admission->cache, chunk);
	chunk->merit = merit_of(chunk, title);
	chunk->left_round = this_round(admission) + 1;
	TAILQ_INSERT_TAIL(&admission->cache.left[chunk->merit], chunk, left_link);
	make_room(admission);
}

void cache_advance(struct admission *admission, struct read *read)
{
	if (read->chunk)
		leave(admission, read->chunk, read->title);
}

void cache_detach(struct admission *admission, struct read *read)
{
	struct chunk *chunk = read->chunk;

	if (!chunk)
		return;
	LIST_REMOVE(read, chunk_link);
	if (chunk->filler)
		destroy(admission, chunk);
	else
		leave(admission, chunk, read->title);
	read->chunk = NULL;
}
