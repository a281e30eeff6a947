// SPDX-License-Identifier: GPL-2.0
/* The data on the platters. A page of zeroes takes no memory. */
#include <linux/highmem.h>

#include "simdisk.h"

DEFINE_MUTEX(simdisk_media_lock);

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

static int copy_segment(struct simdisk *sim, u64 byte, struct bio_vec *vec, blk_opf_t opf)
{
	void *data = bvec_kmap_local(vec);
	u32 done, part;
	int err = 0;

	for (done = 0; done < vec->bv_len && !err; done += part) {
		part = min_t(u32, vec->bv_len - done, PAGE_SIZE - offset_in_page(byte + done));
		if (op_is_write(opf))
			err = simdisk_power_remember(sim, (byte + done) >> PAGE_SHIFT, opf & REQ_FUA) ?:
				      write_part(sim, byte + done, data + done, part);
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

static bool touches_bad_sector(struct simdisk *sim, struct request *rq)
{
	u64 sector = READ_ONCE(sim->bad_sector);

	return sector && sector - blk_rq_pos(rq) < blk_rq_sectors(rq);
}

/* Benchmarks read little else, and the guest's processor is slow. */
static bool read_hole(struct simdisk *sim, struct request *rq, u64 byte)
{
	unsigned long index = byte >> PAGE_SHIFT;
	struct req_iterator iter;
	struct bio_vec vec;

	if (IS_ENABLED(CONFIG_HIGHMEM) ||
	    xa_find(&sim->pages, &index, (byte + blk_rq_bytes(rq) - 1) >> PAGE_SHIFT, XA_PRESENT))
		return false;
	rq_for_each_bvec(vec, rq, iter)
		memset(page_address(vec.bv_page) + vec.bv_offset, 0, vec.bv_len);
	return true;
}

static blk_status_t serve(struct simdisk *sim, struct request *rq)
{
	u64 byte = (u64)blk_rq_pos(rq) << SECTOR_SHIFT;
	struct req_iterator iter;
	struct bio_vec vec;
	int err = 0;

	if (READ_ONCE(sim->bad_platters) && byte >= SZ_1M)
		return BLK_STS_MEDIUM;
	if (touches_bad_sector(sim, rq)) {
		if (req_op(rq) == REQ_OP_READ)
			return BLK_STS_MEDIUM;
		WRITE_ONCE(sim->bad_sector, 0);
	}
	if (req_op(rq) != REQ_OP_READ)
		simdisk_power_count();
	else if (read_hole(sim, rq, byte))
		return BLK_STS_OK;
	switch (req_op(rq)) {
	case REQ_OP_FLUSH:
		simdisk_power_flush(sim);
		break;
	case REQ_OP_DISCARD:
		err = discard(sim, byte, byte + blk_rq_bytes(rq));
		break;
	case REQ_OP_READ:
	case REQ_OP_WRITE:
		rq_for_each_segment(vec, rq, iter) {
			err = err ?: copy_segment(sim, byte, &vec, rq->cmd_flags);
			byte += vec.bv_len;
		}
		break;
	default:
		return BLK_STS_NOTSUPP;
	}
	return errno_to_blk_status(err);
}

blk_status_t simdisk_media_serve(struct simdisk *sim, struct request *rq)
{
	blk_status_t status;

	mutex_lock(&simdisk_media_lock);
	status = serve(sim, rq);
	mutex_unlock(&simdisk_media_lock);
	return status;
}

/* Turns over the first byte of a sector, and tells nobody. */
int simdisk_media_corrupt(struct simdisk *sim, u64 sector)
{
	u8 byte;
	int err;

	mutex_lock(&simdisk_media_lock);
	read_part(sim, sector << SECTOR_SHIFT, &byte, 1);
	byte = ~byte;
	err = write_part(sim, sector << SECTOR_SHIFT, &byte, 1);
	mutex_unlock(&simdisk_media_lock);
	return err;
}

static void free_pages_of(struct xarray *pages)
{
	unsigned long index;
	void *page;

	xa_for_each(pages, index, page)
		if (!xa_is_value(page))
			free_page((unsigned long)page);
	xa_destroy(pages);
}

void simdisk_media_free(struct simdisk *sim)
{
	free_pages_of(&sim->pages);
	free_pages_of(&sim->durable);
}
