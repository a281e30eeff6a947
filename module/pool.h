/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_POOL_H
#define EXEDRA_POOL_H

#include <linux/bvec.h>
#include <linux/mm.h>

#include "quota.h"

/*
 * Pinned memory in blocks. A read takes any free blocks, linked through @next,
 * so it fails only if too few are free, never because they are scattered.
 * The array's lock guards @taken, @next, @free_blocks and @cursor.
 */
struct exedra_pool {
	struct page **pages; /* the blocks, then @next */
	unsigned long nr_pages;
	u32 block_shift;
	u32 blocks;
	u32 whole_blocks; /* each block before this lies together in memory */

	unsigned long *taken;
	u32 *next;
	u32 free_blocks;
	u32 cursor;
	bool unprotected; /* the blocks may be mapped for writing; it is never cleared */
};

static inline u32 exedra_pool_block_bytes(const struct exedra_pool *pool)
{
	return 1U << pool->block_shift;
}

/* The least that is sure to lie together in memory: a page, or a block if that is smaller. */
static inline u32 exedra_pool_grain_bytes(const struct exedra_pool *pool)
{
	return min_t(u32, exedra_pool_block_bytes(pool), PAGE_SIZE);
}

static inline unsigned long exedra_pool_data_pages(const struct exedra_pool *pool)
{
	return PFN_UP((u64)pool->blocks << pool->block_shift);
}

/* From @byte of a block to the end of its page or of the block: either may be the larger. */
static inline struct bio_vec exedra_pool_piece(const struct exedra_pool *pool, u32 block, u32 byte)
{
	u64 place = ((u64)block << pool->block_shift) + byte;

	return (struct bio_vec){
		.bv_page = pool->pages[PFN_DOWN(place)],
		.bv_offset = offset_in_page(place),
		.bv_len = min_t(u32, PAGE_SIZE - offset_in_page(place),
				exedra_pool_block_bytes(pool) - byte),
	};
}

int exedra_pool_init(struct exedra_pool *pool, struct exedra_quota *quota, u32 block_bytes,
		     u32 blocks);
void exedra_pool_destroy(struct exedra_pool *pool);
int exedra_pool_mmap(struct exedra_pool *pool, struct vm_area_struct *vma);
u32 exedra_pool_alloc(struct exedra_pool *pool, u32 count);
void exedra_pool_copy(const struct exedra_pool *pool, u32 to, u32 from);
u32 exedra_pool_free(struct exedra_pool *pool, u32 block, u32 count);

#endif
