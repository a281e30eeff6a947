// SPDX-License-Identifier: GPL-2.0
/* The data on the platters. A page of zeroes takes no memory. */
#include <linux/highmem.h>

#include "simdisk.h"

/* Writes within one page; no @data means zeroes. */
static int write_part(struct simdisk *sim, u64 byte, const void *data, u32 length)
{
	unsigned long index = byte >> PAGE_SHIFT;
	void *page = xa_load(&sim->pages, index);

	if (!data || !memchr_inv(data, 0, length)) {
		if (length == PAGE_SIZE)
			free_page((unsigned long)xa_erase(&sim->pages, index));
		else if (page)
			memset(page + offset_in_page(byte), 0, length);
		return 0;
	}
	if (!page) {
		page = (void *)get_zeroed_page(GFP_NOIO | __GFP_NOWARN);
		if (!page || xa_is_err(xa_store(&sim->pages, index, page, GFP_NOIO))) {
			free_page((unsigned long)page);
			return -ENOSPC;
		}
	}
	memcpy(page + offset_in_page(byte), data, length);
	return 0;
}

static void read_part(struct simdisk *sim, u64 byte, void *data, u32 length)
{
	void *page = xa_load(&sim->pages, byte >> PAGE_SHIFT);

	memcpy(data, (page ?: page_address(ZERO_PAGE(0))) + offset_in_page(byte), length);
}

static int copy_segment(struct simdisk *sim, u64 byte, struct bio_vec *vec, bool write)
{
	void *data = bvec_kmap_local(vec);
	u32 done, part;
	int err = 0;

	for (done = 0; done < vec->bv_len && !err; done += part) {
		part = min_t(u32, vec->bv_len - done, PAGE_SIZE - offset_in_page(byte + done));
		if (write)
			err = write_part(sim, byte + done, data + done, part);
		else
			read_part(sim, byte + done, data + done, part);
	}
	kunmap_local(data);
	return err;
}

static int discard(struct simdisk *sim, u64 byte, u64 end)
{
	unsigned long index;
	void *page;
	int err = 0;

	xa_for_each_range(&sim->pages, index, page, byte >> PAGE_SHIFT, (end - 1) >> PAGE_SHIFT) {
		u64 from = max(byte, (u64)index << PAGE_SHIFT);
		u64 to = min(end, (u64)(index + 1) << PAGE_SHIFT);

		err = err ?: write_part(sim, from, NULL, to - from);
	}
	return err;
}

blk_status_t simdisk_media_serve(struct simdisk *sim, struct request *rq)
{
	u64 byte = (u64)blk_rq_pos(rq) << SECTOR_SHIFT;
	struct req_iterator iter;
	struct bio_vec vec;
	int err = 0;

	switch (req_op(rq)) {
	case REQ_OP_FLUSH:
		break;
	case REQ_OP_DISCARD:
		err = discard(sim, byte, byte + blk_rq_bytes(rq));
		break;
	case REQ_OP_READ:
	case REQ_OP_WRITE:
		rq_for_each_segment(vec, rq, iter) {
			err = err ?: copy_segment(sim, byte, &vec, req_op(rq) == REQ_OP_WRITE);
			byte += vec.bv_len;
		}
		break;
	default:
		return BLK_STS_NOTSUPP;
	}
	return errno_to_blk_status(err);
}

void simdisk_media_free(struct simdisk *sim)
{
	unsigned long index;
	void *page;

	xa_for_each(&sim->pages, index, page)
		free_page((unsigned long)page);
	xa_destroy(&sim->pages);
}
