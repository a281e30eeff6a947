// SPDX-License-Identifier: GPL-2.0
/*
 * A disk's worker: one ascending sweep for each round.
 *
 * A round can have more reads than the queue has tags, so the elevator alone
 * could not sort it. The calendar does, and the worker feeds the result to the
 * elevator a few bios at a time.
 */
#include "disk.h"
#include "trace.h"

/* Enough to keep the drive busy while the worker waits for a processor. */
#define MAX_WINDOW_BIOS ((unsigned long)EXEDRA_MAX_STUCK_READS)

/* Half of the tags kept for sweeps, since a tag is freed only after its bio has ended. */
static u32 window(const struct exedra_disk *disk)
{
	unsigned long kept =
		READ_ONCE(disk->lane->queue->nr_requests) * EXEDRA_ADMITTED_TAG_QUARTERS / 4;

	return clamp(kept / 2, 1UL, MAX_WINDOW_BIOS);
}

static struct exedra_fetch *calendar_first(struct exedra_disk *disk)
{
	return rb_entry_safe(rb_first_cached(&disk->calendar), struct exedra_fetch, node);
}

/* Takes the oldest round only: after an overrun, its viewers have waited longest. */
static bool begin_sweep(struct exedra_disk *disk, u64 now)
{
	struct exedra_fetch *fetch = calendar_first(disk);
	u32 reads = 0;

	if (!fetch || fetch->round > now)
		return false;
	disk->sweeping = true;
	disk->sweep_round = fetch->round;
	disk->sweep_is_urgent = fetch->urgent;
	disk->sweep_start_ns = ktime_get_ns();
	disk->sweep_cost_ns = 0;
	exedra_failover_arm(disk);
	for (; fetch && fetch->round == disk->sweep_round && fetch->urgent == disk->sweep_is_urgent;
	     fetch = calendar_first(disk)) {
		exedra_fetch_join_sweep(fetch);
		reads++;
	}
	exedra_trace_round_start(disk, reads);
	return true;
}

/* To an urgent read, or to one that has failed over from another disk's last round. */
static bool give_way(struct exedra_disk *disk)
{
	struct exedra_fetch *fetch = calendar_first(disk), *next;

	if (!fetch || disk->sweep_is_urgent ||
	    (!fetch->urgent && fetch->round >= disk->sweep_round))
		return false;
	list_for_each_entry_safe(fetch, next, &disk->unsubmitted, link)
		exedra_fetch_leave_sweep(fetch);
	return true;
}

static void end_sweep(struct exedra_disk *disk)
{
	u64 due_ns = exedra_clock_start_ns(disk->array, disk->sweep_round + 1);
	u64 now_ns = ktime_get_ns();

	disk->sweeping = false;
	disk->stats.sweeps++;
	disk->stats.busy_ns += now_ns - disk->sweep_start_ns;
	exedra_trace_sweep_end(disk, now_ns - disk->sweep_start_ns);
	if (now_ns > due_ns && !disk->sweep_is_urgent) {
		disk->stats.overruns++;
		exedra_trace_overrun(disk, now_ns - due_ns);
	}
}

static void reap(struct exedra_disk *disk)
{
	u32 bios;

	while ((bios = exedra_fetch_reap(disk))) {
		WRITE_ONCE(disk->bios, disk->bios - bios);
		if (!disk->bios)
			wake_up(&disk->array->wait);
	}
}

/* The next bio to submit, or NULL until a bio ends or a round starts. */
static struct bio *advance(struct exedra_disk *disk)
{
	struct bio *bio = NULL;

	lockdep_assert_held(&disk->array->lock);
	reap(disk);
	while (!bio && disk->bios < window(disk)) {
		struct exedra_fetch *fetch =
			list_first_entry_or_null(&disk->unsubmitted, struct exedra_fetch, link);
		u64 now;

		if (fetch && !fetch->bytes_submitted && give_way(disk))
			continue;
		/* Overlapping extents would be interleaved, at a revolution for each request. */
		if (fetch &&
		    (!disk->bios || fetch->bytes_submitted || fetch->sector >= disk->head)) {
			bio = exedra_fetch_next_bio(fetch);
			continue;
		}
		if (disk->bios)
			break;
		if (disk->sweeping)
			end_sweep(disk);
		now = exedra_clock_round(disk->array);
		if (!begin_sweep(disk, now)) {
			exedra_lane_set_slack(disk->lane,
					      exedra_clock_start_ns(disk->array, now + 1));
			break;
		}
		exedra_lane_set_slack(disk->lane, 0);
	}
	if (bio)
		WRITE_ONCE(disk->bios, disk->bios + 1);
	return bio;
}

/* It copies while the drive has all that it can take, and leaves no shared read behind as it returns. */
void exedra_sweep_work(struct work_struct *work)
{
	struct exedra_disk *disk = container_of(work, struct exedra_disk, sweeper);

	for (;;) {
		struct bio *bio;
		bool shared;

		if (!disk->next_bio)
			disk->next_bio = bio_alloc_bioset(disk->bdev, BIO_MAX_VECS,
							  EXEDRA_ADMITTED_OPF, GFP_NOIO,
							  &disk->bio_set);
		mutex_lock(&disk->array->lock);
		bio = advance(disk);
		shared = !bio && exedra_share_next(disk);
		mutex_unlock(&disk->array->lock);
		if (!bio && !shared)
			return;
		if (bio)
			exedra_submit(&disk->submitter, bio);
		cond_resched();
	}
}
