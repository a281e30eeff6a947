// SPDX-License-Identifier: GPL-2.0
/* The buffer pool. */
#include <linux/highmem.h>
#include <linux/sched/signal.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "exedra.h"
#include "pool.h"

/* Runs of pages make few DMA segments, but single pages will do. */
#define RUN_ORDER 6
#define POOL_GFP (GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN)

static int alloc_pool_pages(struct exedra_pool *pool)
{
	unsigned int order = RUN_ORDER, i;
	unsigned long have = 0;

	while (have < pool->nr_pages) {
		struct page *page;

		if (fatal_signal_pending(current))
			return -EINTR;
		order = min_t(unsigned int, order, ilog2(pool->nr_pages - have));
		/* Failing is better than waking the OOM killer. */
		page = alloc_pages(POOL_GFP | (order ? __GFP_NORETRY : __GFP_RETRY_MAYFAIL), order);
		if (!page) {
			if (!order--)
				return -ENOMEM;
			continue;
		}
		split_page(page, order);
		for (i = 0; i < 1U << order; i++)
			pool->pages[have++] = pfn_to_page(page_to_pfn(page) + i);
		/* The order never rises, so each run starts at a multiple of its length. */
		if (order + PAGE_SHIFT >= pool->block_shift)
			pool->whole_blocks = min_t(u64,
						   (u64)have << PAGE_SHIFT >> pool->block_shift,
						   pool->blocks);
		cond_resched();
	}
	return 0;
}

/* On failure too, the caller calls exedra_pool_destroy(). */
int exedra_pool_init(struct exedra_pool *pool, struct exedra_quota *quota, u32 block_bytes,
		     u32 blocks)
{
	unsigned long chain_pages = PFN_UP(blocks * sizeof(*pool->next));
	int err;

	if (PFN_UP((u64)blocks * block_bytes) + chain_pages >
	    min_t(u64, totalram_pages(), INT_MAX / sizeof(*pool->pages)))
		return -ENOMEM;
	pool->block_shift = ilog2(block_bytes);
	pool->blocks = blocks;
	pool->free_blocks = blocks;
	pool->nr_pages = exedra_pool_data_pages(pool) + chain_pages;
	err = exedra_quota_take(quota, pool->nr_pages);
	if (err)
		return err;

	pool->taken = kvcalloc(BITS_TO_LONGS(blocks), sizeof(long), POOL_GFP);
	pool->pages = kvcalloc(pool->nr_pages, sizeof(*pool->pages), POOL_GFP);
	if (!pool->taken || !pool->pages)
		return -ENOMEM;
	err = alloc_pool_pages(pool);
	if (err)
		return err;
	pool->next =
		vmap(pool->pages + exedra_pool_data_pages(pool), chain_pages, VM_MAP, PAGE_KERNEL);
	return pool->next ? 0 : -ENOMEM;
}

void exedra_pool_destroy(struct exedra_pool *pool)
{
	unsigned long i;

	vunmap(pool->next);
	for (i = 0; pool->pages && i < pool->nr_pages && pool->pages[i]; i++) {
		put_page(pool->pages[i]);
		cond_resched();
	}
	kvfree(pool->pages);
	kvfree(pool->taken);
}

/* The mapping holds the file, and so the pool. */
static vm_fault_t fault_in_block(struct vm_fault *vmf)
{
	const struct exedra_pool *pool = vmf->vma->vm_private_data;

	if (vmf->pgoff >= exedra_pool_data_pages(pool))
		return VM_FAULT_SIGBUS;
	vmf->page = pool->pages[vmf->pgoff];
	get_page(vmf->page);
	return 0;
}

static const struct vm_operations_struct writable_ops = {
	.fault = fault_in_block,
};

/*
 * The module trusts the chain table, so that is never writable. Pages are mapped as they are touched,
 * since few ever are, and a client may ask for this while it is serving.
 */
static int map_writable(struct exedra_pool *pool, struct vm_area_struct *vma)
{
	unsigned long pages = exedra_pool_data_pages(pool);

	if (!READ_ONCE(pool->unprotected) || !(vma->vm_flags & VM_SHARED) ||
	    vma->vm_pgoff > pages || vma_pages(vma) > pages - vma->vm_pgoff)
		return -EACCES;
	vm_flags_mod(vma, VM_DONTEXPAND | VM_DONTDUMP, VM_MAYEXEC);
	vma->vm_private_data = pool;
	vma->vm_ops = &writable_ops;
	return 0;
}

int exedra_pool_mmap(struct exedra_pool *pool, struct vm_area_struct *vma)
{
	if (vma->vm_flags & VM_EXEC)
		return -EACCES;
	if (vma->vm_flags & VM_WRITE)
		return map_writable(pool, vma);
	vm_flags_mod(vma, VM_DONTEXPAND | VM_DONTDUMP, VM_MAYWRITE | VM_MAYEXEC);
	return vm_map_pages(vma, pool->pages, pool->nr_pages);
}

/* Returns the head of a chain of @count blocks, or EXEDRA_NO_BLOCK. */
u32 exedra_pool_alloc(struct exedra_pool *pool, u32 count)
{
	u32 first, *link = &first;

	if (count > pool->free_blocks)
		return EXEDRA_NO_BLOCK;
	pool->free_blocks -= count;
	while (count--) {
		/* Going on from the last block keeps chains in long runs. */
		u32 block = find_next_zero_bit(pool->taken, pool->blocks, pool->cursor);

		if (block == pool->blocks)
			block = find_first_zero_bit(pool->taken, pool->blocks);
		__set_bit(block, pool->taken);
		pool->cursor = block + 1;
		*link = block;
		link = &pool->next[block];
	}
	*link = EXEDRA_NO_BLOCK;
	return first;
}

/* Between two chains of one length that the caller owns, so it needs no lock. */
void exedra_pool_copy(const struct exedra_pool *pool, u32 to, u32 from)
{
	u32 byte;

	for (; to != EXEDRA_NO_BLOCK; to = pool->next[to], from = pool->next[from]) {
		for (byte = 0; byte < exedra_pool_block_bytes(pool); byte += PAGE_SIZE) {
			struct bio_vec target = exedra_pool_piece(pool, to, byte);
			struct bio_vec source = exedra_pool_piece(pool, from, byte);

			memcpy_page(target.bv_page, target.bv_offset, source.bv_page,
				    source.bv_offset, source.bv_len);
		}
		cond_resched();
	}
}

/* Frees the first @count blocks of a chain, and returns the head of the rest. */
u32 exedra_pool_free(struct exedra_pool *pool, u32 block, u32 count)
{
	pool->free_blocks += count;
	while (count--) {
		__clear_bit(block, pool->taken);
		block = pool->next[block];
	}
	return block;
}
