// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <errno.h>
#include <math.h>

#include "sim/drives.h"

/* A read that has been given. It outlives a cancelled read if the drive has begun it. */
struct job {
	struct read *read; /* or NULL */
	struct extent extent;
	u64 round, done_ns;
	bool urgent, in_sweep, holds_blocks;
	int error;
	TAILQ_ENTRY(job) link;
};

TAILQ_HEAD(job_list, job);

struct drive {
	const struct profile *profile;
	struct job_list waiting, begun;
	u64 head_byte;
	u64 free_ns; /* when it has done all that it has begun */
	u64 window_ns;
	u64 overrun_round; /* the last that was counted, plus one */
	bool dead;
};

struct drives {
	struct drive drives[MAX_DISKS];
	u32 count, pool_blocks;
	u64 round_ns, overrun_ns;
	struct random random;
	struct drives_counters counters;
};

struct drives *drives_new(const struct costing *costing, u32 round_ms, u32 pool_blocks,
			  struct random random)
{
	struct drives *drives = allocate(1, sizeof(*drives));

	drives->count = costing->nr_disks;
	drives->pool_blocks = pool_blocks;
	drives->round_ns = round_ms * NS_PER_MS;
	drives->overrun_ns = cost_overrun_ns(costing->accounting);
	drives->random = random;
	for (u32 i = 0; i < drives->count; i++) {
		struct drive *drive = &drives->drives[i];

		drive->profile = &costing->profiles[i];
		drive->window_ns = (DRIVE_WINDOW_REQUESTS - 1) *
				   cost_floor_bytes(drive->profile, round_ms) * NS_PER_S /
				   profile_mean_rate(drive->profile);
		TAILQ_INIT(&drive->waiting);
		TAILQ_INIT(&drive->begun);
	}
	return drives;
}

static void hold(struct drives *drives, struct job *job, bool holds)
{
	if (holds == job->holds_blocks)
		return;
	assert(holds || drives->counters.held_blocks >= job->extent.blocks);
	drives->counters.held_blocks += holds ? job->extent.blocks : -job->extent.blocks;
	job->holds_blocks = holds;
}

void drives_free(struct drives *drives)
{
	for (struct drive *drive = drives->drives; drive < drives->drives + drives->count;
	     drive++) {
		struct job *job, *next;

		assert(TAILQ_EMPTY(&drive->waiting));
		for (job = TAILQ_FIRST(&drive->begun); job; job = next) {
			next = TAILQ_NEXT(job, link);
			hold(drives, job, false);
			free(job);
		}
	}
	assert(!drives->counters.held_blocks);
	free(drives);
}

static void queue_job(struct drives *drives, struct job *job)
{
	const struct read *read = job->read;
	const struct extent *other = &read->extent[!read->copy];

	job->extent = read->extent[read->copy];
	if (drives->drives[job->extent.disk].dead && other->disk != NO_DISK)
		job->extent = *other;
	job->extent.blocks = read->blocks;
	job->in_sweep = false;
	/* The module ends the reads of a disk that is bypassed at once, whatever their round. */
	if (drives->drives[job->extent.disk].dead && read->title->desc->parities)
		job->round = 0;
	TAILQ_INSERT_TAIL(&drives->drives[job->extent.disk].waiting, job, link);
}

static int give(void *driver, struct read *read, bool urgent)
{
	struct job *job = allocate(1, sizeof(*job));

	*job = (struct job){ .read = read, .round = read->round, .urgent = urgent };
	queue_job(driver, job);
	return 0;
}

static struct job *find_job(struct drives *drives, const struct read *read, bool begun)
{
	struct job *job;

	for (int copy = 0; copy < COPIES; copy++) {
		u32 disk = read->extent[copy].disk;

		if (disk == NO_DISK)
			continue;
		TAILQ_FOREACH(job,
			      begun ? &drives->drives[disk].begun : &drives->drives[disk].waiting,
			      link)
			if (job->read == read)
				return job;
	}
	return NULL;
}

static int hasten(void *driver, struct read *read, bool urgent)
{
	struct job *job = find_job(driver, read, false);

	if (job && !job->in_sweep) {
		job->round = MIN(job->round, read->round);
		job->urgent = urgent;
	}
	return 0;
}

static int combine(void *driver, struct read *read)
{
	const struct remake *remake = read->remake;

	assert(!(remake->sources & ~remake->ready) &&
	       band_sources(&remake->band, remake->band.own, remake->sources) == remake->sources);
	return 0;
}

static void release(void *driver, struct chunk *chunk, u32 blocks)
{
	struct drives *drives = driver;

	assert(!chunk->filler && blocks <= chunk->blocks && blocks <= drives->counters.held_blocks);
	drives->counters.held_blocks -= blocks;
}

static void drop(void *driver, struct chunk *chunk)
{
	struct drives *drives = driver;
	struct job *job = chunk->filler ? find_job(drives, chunk->filler, false) : NULL;

	if (job) {
		TAILQ_REMOVE(&drives->drives[job->extent.disk].waiting, job, link);
		free(job);
	} else if (chunk->filler) {
		/* One that is being remade has no job of its own. */
		job = find_job(drives, chunk->filler, true);
		if (job)
			job->read = NULL;
	} else {
		release(drives, chunk, chunk->blocks);
	}
}

/* The simulator's titles last as long as it does. */
static void title_unused(void *driver, struct playable *title)
{
	assert(!title->users && !title->price);
}

const struct admission_ops drives_ops = { give, hasten, combine, release, drop, title_unused };

static bool comes_before(const struct job *job, const struct job *other)
{
	if (job->urgent != other->urgent)
		return job->urgent;
	if (job->round != other->round)
		return job->round < other->round;
	if (job->in_sweep != other->in_sweep)
		return job->in_sweep;
	return job->extent.first_byte < other->extent.first_byte;
}

/* A sweep begins only when the last has ended, and takes all that its round has by then. */
static struct job *next_job(struct drives *drives, struct drive *drive, u64 now_ns)
{
	struct job *job, *first = NULL;

	TAILQ_FOREACH(job, &drive->waiting, link)
		if (job->round * drives->round_ns <= now_ns && (!first || comes_before(job, first)))
			first = job;
	if (!first || drive->free_ns > now_ns + (first->in_sweep ? drive->window_ns : 0))
		return NULL;
	if (!first->in_sweep)
		TAILQ_FOREACH(job, &drive->waiting, link)
			job->in_sweep = job->round == first->round && job->urgent == first->urgent;
	return first;
}

u64 drives_move(const struct profile *profile, u64 *head_byte, const struct extent *extent,
		struct random *random)
{
	u64 bytes = extent->blocks * BLOCK_BYTES;
	double ns = (double)bytes * NS_PER_S /
		    (double)profile_slowest_rate(profile, extent->first_byte, bytes);
	double distance = fabs((double)extent->first_byte - (double)*head_byte);

	if (distance)
		ns += profile_access_ns(profile, MIN(distance / (double)profile->bytes, 1)) +
		      (random_fraction(random) - 0.5) * profile->revolution_ns;
	*head_byte = extent->first_byte + bytes;
	return (u64)ns;
}

static void begin(struct drives *drives, struct drive *drive, struct job *job, u64 now_ns)
{
	u64 ns = 0;

	if (drive->dead) {
		job->error = EIO;
	} else if (drives->counters.held_blocks + job->extent.blocks > drives->pool_blocks) {
		job->error = ENOBUFS;
		drives->counters.starved_reads++;
	} else {
		hold(drives, job, true);
		drives->counters.read_blocks += job->extent.blocks;
		ns = drives_move(drive->profile, &drive->head_byte, &job->extent, &drives->random);
	}
	drives->counters.busy_ns += ns;
	drive->free_ns = MAX(drive->free_ns, now_ns) + ns;
	job->done_ns = drive->free_ns;
	if (!job->urgent && !drive->dead &&
	    job->done_ns > (job->round + 1) * drives->round_ns + drives->overrun_ns &&
	    drive->overrun_round <= job->round) {
		drives->counters.overruns++;
		drive->overrun_round = job->round + 1;
	}
	TAILQ_REMOVE(&drive->waiting, job, link);
	TAILQ_INSERT_TAIL(&drive->begun, job, link);
}

u64 drives_start(struct drives *drives, u64 now_ns)
{
	u64 next_ns = round_up(now_ns + 1, drives->round_ns);

	for (struct drive *drive = drives->drives; drive < drives->drives + drives->count;
	     drive++) {
		struct job *job;

		while (drive->free_ns <= now_ns + drive->window_ns &&
		       (job = next_job(drives, drive, now_ns)))
			begin(drives, drive, job, now_ns);
		TAILQ_FOREACH(job, &drive->begun, link)
			if (job->done_ns > now_ns || job == TAILQ_FIRST(&drive->begun))
				next_ns = MIN(next_ns, job->done_ns);
		if (drive->free_ns > now_ns + drive->window_ns)
			next_ns = MIN(next_ns, drive->free_ns - drive->window_ns);
	}
	return next_ns;
}

void drives_collect(struct drives *drives, struct admission *admission, u64 now_ns)
{
	for (struct drive *drive = drives->drives; drive < drives->drives + drives->count;
	     drive++) {
		struct job *job;

		while ((job = TAILQ_FIRST(&drive->begun)) && job->done_ns <= now_ns) {
			TAILQ_REMOVE(&drive->begun, job, link);
			if (job->read)
				admission_read_done(admission, job->read, job->error, job->done_ns);
			else
				hold(drives, job, false);
			free(job);
		}
	}
}

void drives_kill(struct drives *drives, u32 disk)
{
	struct drive *drive = &drives->drives[disk];
	struct job_list jobs = TAILQ_HEAD_INITIALIZER(jobs);
	struct job *job, *next;

	drive->dead = true;
	TAILQ_CONCAT(&jobs, &drive->begun, link);
	TAILQ_CONCAT(&jobs, &drive->waiting, link);
	for (job = TAILQ_FIRST(&jobs); job; job = next) {
		next = TAILQ_NEXT(job, link);
		hold(drives, job, false);
		if (job->read)
			queue_job(drives, job);
		else
			free(job);
	}
}

const struct drives_counters *drives_counters(const struct drives *drives)
{
	return &drives->counters;
}
