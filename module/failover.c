// SPDX-License-Identifier: GPL-2.0
/*
 * Moving reads to their other copy: one that has failed, or all of a disk's. A
 * rebuildable read has no other copy, so it is handed back to the client.
 *
 * A job that moves gets a new fetch, with blocks of its own. The fetch that it
 * leaves keeps its blocks until the drive answers, however long that takes.
 */
#include "disk.h"
#include "stream.h"
#include "trace.h"

/* A sweep may take half as long again as its disk's timing says, and this part of a round. */
#define GRACE_PARTS_OF_ROUND 4
/* Whatever its timing says, it is behind once it has outlasted a round by this part. */
#define LUCK_PARTS_OF_ROUND 8

static bool is_mirrored(const struct exedra_read *read)
{
	return read->flags & EXEDRA_READ_MIRRORED;
}

static bool has_sound_mirror(struct exedra_array *array, const struct exedra_read *read)
{
	return is_mirrored(read) && array->disks[read->mirror_disk]->trust != EXEDRA_BYPASSED;
}

static bool has_better_mirror(struct exedra_array *array, const struct exedra_read *read)
{
	return is_mirrored(read) &&
	       array->disks[read->mirror_disk]->trust < array->disks[read->disk]->trust;
}

static bool is_rebuildable(const struct exedra_read *read)
{
	return read->flags & EXEDRA_READ_REBUILDABLE;
}

/* Whether the rest of its group could stand in for it. */
static bool can_be_spared(const struct exedra_disk *disk)
{
	u32 i, bypassed = 0;

	lockdep_assert_held(&disk->array->lock);
	for (i = 0; i < EXEDRA_MAX_DISKS; i++) {
		const struct exedra_disk *other = disk->array->disks[i];

		bypassed += other && other != disk && other->group == disk->group &&
			    other->trust == EXEDRA_BYPASSED;
	}
	return disk->group && bypassed < disk->losses;
}

static bool has_other_way(const struct exedra_disk *disk, const struct exedra_read *read)
{
	return is_rebuildable(read) ? can_be_spared(disk) : has_sound_mirror(disk->array, read);
}

/*
 * A SCSI command that times out again on its retry sends the whole host into error recovery, which
 * stops every disk on it. So a read is retried by its driver only if that is its best hope.
 */
bool exedra_failover_can_fail_fast(const struct exedra_fetch *fetch)
{
	struct exedra_disk *disk = fetch->disk;
	struct exedra_job *job;

	list_for_each_entry(job, &fetch->jobs, fetch_link)
		if (!(job->read.flags & EXEDRA_READ_FAIL_FAST) &&
		    !has_other_way(disk, &job->read) &&
		    !(job->event.flags & EXEDRA_EVENT_RETRIED && disk->trust == EXEDRA_BYPASSED))
			return false;
	return true;
}

static void swap_copies(struct exedra_read *read)
{
	swap(read->disk, read->mirror_disk);
	swap(read->sector, read->mirror_sector);
}

void exedra_failover_prefer(struct exedra_array *array, struct exedra_read *read)
{
	if (has_better_mirror(array, read))
		swap_copies(read);
}

/* The job keeps its round, which puts it before all that is due later. */
static bool move(struct exedra_array *array, struct exedra_job *job)
{
	struct exedra_fetch *fetch = is_mirrored(&job->read) ? exedra_fetch_alloc() : NULL;

	if (!fetch)
		return false;
	if (job->fetch)
		exedra_fetch_leave(job);
	swap_copies(&job->read);
	exedra_fetch_schedule(fetch, array, job);
	return true;
}

/* After an error. Even a bypassed disk is worth a try, and there is no way back. */
bool exedra_failover_retry(struct exedra_array *array, struct exedra_job *job)
{
	if (!move(array, job))
		return false;
	job->read.flags &= ~EXEDRA_READ_MIRRORED;
	job->event.flags |= EXEDRA_EVENT_RETRIED;
	return true;
}

/* Calls @act for each job whose read has not ended. It may change the job's fetch. */
static void for_each_pending(struct exedra_disk *disk,
			     void (*act)(struct exedra_disk *disk, struct exedra_job *job))
{
	struct exedra_stream *stream;
	struct exedra_job *job;
	unsigned long id;

	lockdep_assert_held(&disk->array->lock);
	xa_for_each(&disk->array->streams, id, stream) {
		list_for_each_entry(job, &stream->jobs, link) {
			if (job->fetch)
				act(disk, job);
			cond_resched();
		}
	}
}

static void give_up(struct exedra_disk *disk, struct exedra_job *job, int status)
{
	exedra_fetch_leave(job);
	job->event.status = status;
	job->event.disk = disk->index;
	exedra_events_post(disk->array, job);
}

static void bypass_job(struct exedra_disk *disk, struct exedra_job *job)
{
	if (job->fetch->disk != disk)
		return;
	if (has_better_mirror(disk->array, &job->read))
		move(disk->array, job);
	else if (is_rebuildable(&job->read) && disk->trust == EXEDRA_BYPASSED)
		give_up(disk, job, -ETIMEDOUT);
}

void exedra_failover_set_trust(struct exedra_disk *disk, enum exedra_trust trust)
{
	disk->trust = trust;
	if (trust == EXEDRA_BYPASSED)
		exedra_trace_bypass(disk);
	else
		exedra_failover_arm(disk);
	if (trust != EXEDRA_TRUSTED)
		for_each_pending(disk, bypass_job);
}

static void evacuate_job(struct exedra_disk *disk, struct exedra_job *job)
{
	if (job->fetch->disk == disk && !move(disk->array, job))
		give_up(disk, job, -ENODEV);
	else if (job->read.mirror_disk == disk->index)
		job->read.flags &= ~EXEDRA_READ_MIRRORED;
}

/* Leaves no job that names @disk, whose number may soon be another's. */
void exedra_failover_evacuate(struct exedra_disk *disk)
{
	for_each_pending(disk, evacuate_job);
}

/*
 * Admission fits a sweep into a round, but for its luck with rotation. In a
 * group, one that does the work of another disk may be longer, so that is
 * behind only if it also stops delivering.
 */
static u64 deadline_ns(const struct exedra_disk *disk)
{
	u64 round_ns = disk->array->round_ns;
	u64 allowed_ns =
		disk->sweep_cost_ns + disk->sweep_cost_ns / 2 + round_ns / GRACE_PARTS_OF_ROUND;
	u64 end_ns = disk->sweep_start_ns + round_ns + round_ns / LUCK_PARTS_OF_ROUND;

	if (disk->group)
		end_ns = max(end_ns, disk->delivered_ns + round_ns / GRACE_PARTS_OF_ROUND);
	return min(disk->sweep_start_ns + allowed_ns, end_ns);
}

static void look_again(struct exedra_disk *disk, u64 after_ns)
{
	mod_delayed_work(disk->array->sweepers, &disk->watchdog, nsecs_to_jiffies(after_ns) + 1);
}

void exedra_failover_arm(struct exedra_disk *disk)
{
	look_again(disk, disk->array->round_ns / GRACE_PARTS_OF_ROUND);
}

/* Jobs that could be had another way, and those whose other way is in trouble too. */
struct tally {
	u32 movable, cornered;
};

static void count_jobs(const struct exedra_fetch *fetch, struct tally *tally)
{
	struct exedra_job *job;

	list_for_each_entry(job, &fetch->jobs, fetch_link) {
		if (has_other_way(fetch->disk, &job->read))
			tally->movable++;
		else if (is_mirrored(&job->read) || is_rebuildable(&job->read))
			tally->cornered++;
	}
}

/*
 * A disk that is behind because it does a failed one's work stays in use. A
 * hung one must not hide behind a sweep that has nothing to move, so reads that
 * are due and waiting for the next sweep count too.
 */
static bool bypass_would_help(struct exedra_disk *disk)
{
	u64 now = exedra_clock_round(disk->array);
	struct exedra_fetch *fetch;
	struct tally tally = {};
	struct rb_node *node;

	list_for_each_entry(fetch, &disk->submitted, link)
		count_jobs(fetch, &tally);
	list_for_each_entry(fetch, &disk->unsubmitted, link)
		count_jobs(fetch, &tally);
	for (node = rb_first_cached(&disk->calendar); node; node = rb_next(node)) {
		fetch = rb_entry(node, struct exedra_fetch, node);
		if (fetch->round > now)
			break;
		count_jobs(fetch, &tally);
	}
	return tally.movable && !tally.cornered;
}

void exedra_failover_watch(struct work_struct *work)
{
	struct exedra_disk *disk = container_of(work, struct exedra_disk, watchdog.work);
	u64 now_ns;

	mutex_lock(&disk->array->lock);
	now_ns = ktime_get_ns();
	if (disk->sweeping && disk->trust != EXEDRA_BYPASSED) {
		if (now_ns < deadline_ns(disk))
			look_again(disk, deadline_ns(disk) - now_ns);
		else if (bypass_would_help(disk))
			exedra_failover_set_trust(disk, EXEDRA_BYPASSED);
		else
			exedra_failover_arm(disk);
	}
	mutex_unlock(&disk->array->lock);
}
