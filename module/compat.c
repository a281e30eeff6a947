// SPDX-License-Identifier: GPL-2.0
/*
 * A shallow depth limits each word of a tag map in some kernels, and the whole
 * map in others. Stable updates changed that with no mark in a header, so the
 * running kernel is asked.
 */
#include "compat.h"

#define PROBE_WORD_SHIFT 2
#define PROBE_TAGS (2 << PROBE_WORD_SHIFT)
#define PROBE_DEPTH 2

static bool depth_is_per_word __ro_after_init;

int __init exedra_compat_init(void)
{
	struct sbitmap_queue tags;
	unsigned int taken = 0;
	int err;

	err = sbitmap_queue_init_node(&tags, PROBE_TAGS, PROBE_WORD_SHIFT, false, GFP_KERNEL,
				      NUMA_NO_NODE);
	if (err)
		return err;
	sbitmap_queue_min_shallow_depth(&tags, 1);
	while (sbitmap_queue_get_shallow(&tags, PROBE_DEPTH) >= 0)
		taken++;
	sbitmap_queue_free(&tags);
	depth_is_per_word = taken > PROBE_DEPTH;
	return 0;
}

/*
 * A map of four to seven tags is made with a word for each, and a limit on each word can then
 * keep no tag back. So they are moved into the first word. No tag may be in use.
 */
void exedra_compat_make_divisible(struct sbitmap_queue *tags)
{
	if (!depth_is_per_word || tags->sb.shift)
		return;
	/* Resizing settles the tags that were freed lazily, so it comes both before and after. */
	sbitmap_queue_resize(tags, tags->sb.depth);
	tags->sb.shift = ilog2(BITS_PER_LONG);
	sbitmap_queue_resize(tags, tags->sb.depth);
}

/* The least shallow depth that limits nothing. */
unsigned int exedra_compat_shallow_range(const struct sbitmap *tags)
{
	return depth_is_per_word ? min(tags->depth, 1U << tags->shift) : tags->depth;
}
