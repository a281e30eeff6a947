// SPDX-License-Identifier: GPL-2.0
/* Reading one extent into the pool: from the calendar, through bios, to an event. */
#include <linux/ioprio.h>
#include <linux/slab.h>

#include "disk.h"
#include "stream.h"
#include "trace.h"

static bool comes_before(struct rb_node *a, const struct rb_node *b)
{
	const struct exedra_fetch *x = rb_entry(a, struct exedra_fetch, node);
	const struct exedra_fetch *y = rb_entry(b, struct exedra_fetch, node);

	if (x->urgent != y->urgent)
		return x->urgent;
	if (x->round != y->round)
		return x->round < y->round;
	return x->sector != y->sector ? x->sector < y->sector : x->blocks < y->blocks;
}

struct exedra_fetch *exedra_fetch_alloc(void)
{
	return kzalloc(sizeof(struct exedra_fetch), EXEDRA_GFP_LOCKED);
}

/* Puts a new @fetch in a calendar, for a job that has none. */
void exedra_fetch_schedule(struct exedra_fetch *fetch, struct exedra_array *array,
			   struct exedra_job *job)
{
	struct exedra_disk *disk = array->disks[job->read.disk];

	fetch->disk = disk;
	INIT_LIST_HEAD(&fetch->jobs);
	list_add(&job->fetch_link, &fetch->jobs);
	fetch->round = job->read.round;
	fetch->urgent = job->read.flags & EXEDRA_READ_URGENT;
	fetch->sector = job->read.sector;
	fetch->blocks = job->read.blocks;
	fetch->first_block = EXEDRA_NO_BLOCK;
	INIT_LIST_HEAD(&fetch->link);
	rb_add_cached(&fetch->node, &disk->calendar, comes_before);
	job->fetch = fetch;
	if (fetch->round <= exedra_clock_round(array))
		exedra_sweep_wake(disk);
}

static u32 total_bytes(const struct exedra_fetch *fetch)
{
	return fetch->blocks << fetch->disk->array->pool.block_shift;
}

static void destroy(struct exedra_fetch *fetch)
{
	if (fetch->first_block != EXEDRA_NO_BLOCK)
		exedra_pool_free(&fetch->disk->array->pool, fetch->first_block, fetch->blocks);
	if (list_empty(&fetch->link))
		rb_erase_cached(&fetch->node, &fetch->disk->calendar);
	else
		list_del(&fetch->link);
	kfree(fetch);
}

void exedra_fetch_leave(struct exedra_job *job)
{
	struct exedra_fetch *fetch = job->fetch;

	job->fetch = NULL;
	list_del(&job->fetch_link);
	if (!list_empty(&fetch->jobs) || fetch->sharing)
		return;
	if (fetch->bios)
		list_move_tail(&fetch->link, &fetch->disk->submitted);
	else
		destroy(fetch);
}

/* Viewers who are in step want the same extent. The arm does not go back for each. */
void exedra_fetch_join_sweep(struct exedra_fetch *fetch)
{
	struct exedra_disk *disk = fetch->disk;
	struct exedra_fetch *last = list_last_entry(&disk->unsubmitted, typeof(*last), link);
	struct exedra_job *job;

	if (list_empty(&disk->unsubmitted) || last->sector != fetch->sector ||
	    last->blocks != fetch->blocks) {
		rb_erase_cached(&fetch->node, &disk->calendar);
		list_add_tail(&fetch->link, &disk->unsubmitted);
		return;
	}
	list_for_each_entry(job, &fetch->jobs, fetch_link)
		job->fetch = last;
	list_splice_tail(&fetch->jobs, &last->jobs);
	destroy(fetch);
}

/* For a fetch that has not started. */
void exedra_fetch_leave_sweep(struct exedra_fetch *fetch)
{
	list_del_init(&fetch->link);
	rb_add_cached(&fetch->node, &fetch->disk->calendar, comes_before);
}

/* Ends the first of its jobs, with an error or with a chain that holds the data. */
void exedra_fetch_answer(struct exedra_fetch *fetch, u32 first_block, int status)
{
	struct exedra_job *job = list_first_entry(&fetch->jobs, struct exedra_job, fetch_link);
	struct exedra_disk *disk = fetch->disk;

	job->fetch = NULL;
	list_del(&job->fetch_link);
	if (status && status != -ENOBUFS && exedra_failover_retry(disk->array, job))
		return;
	job->event.status = status;
	job->event.first_block = first_block;
	job->event.blocks = status ? 0 : fetch->blocks;
	job->event.disk = disk->index;
	exedra_events_post(disk->array, job);
}

/* For one that has its data. Unless several jobs still want that, it frees it and returns true. */
bool exedra_fetch_hand_over(struct exedra_fetch *fetch)
{
	if (list_is_singular(&fetch->jobs)) {
		exedra_fetch_answer(fetch, fetch->first_block, 0);
		fetch->first_block = EXEDRA_NO_BLOCK;
	}
	if (!list_empty(&fetch->jobs))
		return false;
	destroy(fetch);
	return true;
}

static void finish(struct exedra_fetch *fetch)
{
	if (fetch->status) {
		while (!list_empty(&fetch->jobs))
			exedra_fetch_answer(fetch, EXEDRA_NO_BLOCK, fetch->status);
		destroy(fetch);
		return;
	}
	fetch->disk->stats.bytes += fetch->bytes_submitted;
	fetch->disk->delivered_ns = ktime_get_ns();
	if (!exedra_fetch_hand_over(fetch))
		exedra_share_begin(fetch);
}

/*
 * The worker is queued inside the lock that it needs to learn of the bio. So it
 * cannot let the disk be freed while this still uses it. The bio is freed here,
 * because that worker may be waiting for one.
 */
static void end_io(struct bio *bio)
{
	struct exedra_fetch *fetch = bio->bi_private;
	struct exedra_disk *disk = fetch->disk;
	int status = blk_status_to_errno(bio->bi_status);
	unsigned long flags;

	bio_put(bio);
	spin_lock_irqsave(&disk->done_lock, flags);
	fetch->done_status = fetch->done_status ?: status;
	if (!fetch->done_bios++)
		list_add_tail(&fetch->done_link, &disk->done);
	exedra_sweep_wake(disk);
	spin_unlock_irqrestore(&disk->done_lock, flags);
}

static phys_addr_t address_of(const struct bio_vec *vec)
{
	return PFN_PHYS(page_to_pfn(vec->bv_page)) + vec->bv_offset;
}

/* The next bytes, up to @most, that lie together both in their block and in memory. */
static struct bio_vec next_run(const struct exedra_fetch *fetch, u32 most)
{
	const struct exedra_pool *pool = &fetch->disk->array->pool;
	u32 byte = fetch->bytes_submitted & (exedra_pool_block_bytes(pool) - 1);
	struct bio_vec run = exedra_pool_piece(pool, fetch->next_block, byte);

	most = min(most, exedra_pool_block_bytes(pool) - byte);
	if (fetch->next_block < pool->whole_blocks)
		run.bv_len = most;
	while (run.bv_len < most) {
		struct bio_vec piece =
			exedra_pool_piece(pool, fetch->next_block, byte + run.bv_len);

		if (address_of(&piece) != address_of(&run) + run.bv_len)
			break;
		run.bv_len += piece.bv_len;
	}
	run.bv_len = min(run.bv_len, most);
	return run;
}

/* Adds memory for as long as the bio stays one request, and so needs one tag. */
static void fill(struct exedra_fetch *fetch, struct bio *bio)
{
	struct request_queue *q = bdev_get_queue(bio->bi_bdev);
	const struct exedra_pool *pool = &fetch->disk->array->pool;
	u32 grain = exedra_pool_grain_bytes(pool);
	u32 segment_bytes = max(round_down(queue_max_segment_size(q), grain), grain);
	u32 left = clamp_t(u64, round_down((u64)queue_max_sectors(q) << SECTOR_SHIFT, grain), grain,
			   total_bytes(fetch) - fetch->bytes_submitted);
	u32 segments = 0, in_segment = 0;
	phys_addr_t end = 0;

	while (left) {
		struct bio_vec run = next_run(fetch, min(left, segment_bytes - in_segment));

		if (!in_segment || address_of(&run) != end) {
			if (++segments > queue_max_segments(q) && segments > 1)
				break;
			in_segment = 0;
		}
		if (!bio_add_page(bio, run.bv_page, run.bv_len, run.bv_offset))
			break;
		end = address_of(&run) + run.bv_len;
		in_segment = (in_segment + run.bv_len) % segment_bytes;
		left -= run.bv_len;
		fetch->bytes_submitted += run.bv_len;
		if (!(fetch->bytes_submitted & (exedra_pool_block_bytes(pool) - 1)))
			fetch->next_block = pool->next[fetch->next_block];
	}
}

/* Fills the disk's next bio. Returns NULL, having ended the fetch, if the pool has no room for it. */
struct bio *exedra_fetch_next_bio(struct exedra_fetch *fetch)
{
	struct exedra_disk *disk = fetch->disk;
	struct bio *bio = NULL;

	if (fetch->first_block == EXEDRA_NO_BLOCK) {
		fetch->first_block = exedra_pool_alloc(&disk->array->pool, fetch->blocks);
		fetch->next_block = fetch->first_block;
		if (fetch->first_block == EXEDRA_NO_BLOCK) {
			fetch->status = -ENOBUFS;
			finish(fetch);
			return NULL;
		}
		exedra_trace_read(fetch);
		disk->sweep_cost_ns += disk->lane->timing.access_ns;
	}
	swap(bio, disk->next_bio);
	if (exedra_failover_can_fail_fast(fetch))
		bio->bi_opf |= REQ_FAILFAST_DEV;
	bio->bi_iter.bi_sector = fetch->sector + (fetch->bytes_submitted >> SECTOR_SHIFT);
	bio->bi_ioprio = IOPRIO_PRIO_VALUE(IOPRIO_CLASS_RT, 0);
	bio->bi_private = fetch;
	bio->bi_end_io = end_io;
	fill(fetch, bio);
	disk->sweep_cost_ns += exedra_timing_transfer_ns(&disk->lane->timing, bio->bi_iter.bi_size);
	disk->head = bio_end_sector(bio);
	fetch->bios++;
	if (fetch->bytes_submitted == total_bytes(fetch))
		list_move_tail(&fetch->link, &disk->submitted);
	return bio;
}

/* Deals with the ended bios of one fetch, and returns how many there were. */
u32 exedra_fetch_reap(struct exedra_disk *disk)
{
	struct exedra_fetch *fetch;
	int status = 0;
	u32 bios = 0;

	spin_lock_irq(&disk->done_lock);
	fetch = list_first_entry_or_null(&disk->done, struct exedra_fetch, done_link);
	if (fetch) {
		list_del(&fetch->done_link);
		swap(bios, fetch->done_bios);
		status = fetch->done_status;
	}
	spin_unlock_irq(&disk->done_lock);
	if (!fetch)
		return 0;

	if (status && !fetch->status) {
		fetch->status = status;
		disk->stats.errors++;
		list_move_tail(&fetch->link, &disk->submitted);
	}
	fetch->bios -= bios;
	if (!fetch->bios && (list_empty(&fetch->jobs) || fetch->status ||
			     fetch->bytes_submitted == total_bytes(fetch)))
		finish(fetch);
	return bios;
}
