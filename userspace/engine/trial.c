// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <poll.h>

#include "base/random.h"
#include "base/units.h"
#include "disk/drive.h"
#include "engine/module.h"
#include "engine/trial.h"
#include "model/cost.h"
#include "model/descriptor.h"

#define SHORTEST_EXTENT_BYTES (256 * KIB)
#define SIZE_STEP 4
/* Data is released as it arrives, so this need only hold what is in the drive, and then some. */
#define POOL_BYTES (256 * MIB)
/* A round is chosen that starts no sooner than this, so that all of its reads make one sweep. */
#define PUSHING_NS (20 * NS_PER_MS)
#define PATIENCE_ROUNDS 30

struct run {
	struct exedra_client client;
	const struct device *device;
	const struct profile *profile;
	const atomic_bool *stop;
	struct random random;
	enum accounting accounting;
	u32 round_ms, disk, stream;
	u64 busy_ns; /* as the module has counted so far */
	u64 last_done_ns; /* when the last read ended, or its round began */
};

static u64 capacity_ns(const struct run *run)
{
	return cost_capacity_us(run->profile, run->accounting, run->round_ms) * NS_PER_US;
}

static u64 extent_ns(const struct run *run, u64 first_byte, u64 bytes)
{
	return cost_extent_ns(run->profile, run->accounting, APPROACH_FIRST, first_byte, bytes);
}

/*
 * Chooses extents at random places until the round is full, and cuts the last short to fit. A read's
 * cookie is its time at the worst rotation.
 */
static struct exedra_read *fill_round(struct run *run, u64 round, struct trial_tally *sweep)
{
	u64 left_ns = capacity_ns(run), bytes = sweep->extent_bytes;
	struct exedra_read *reads = NULL;

	sweep->reserved_ns = cost_sweep_us(run->profile, run->accounting) * NS_PER_US;
	while (bytes == sweep->extent_bytes) {
		u64 place =
			(u64)(random_fraction(&run->random) * (double)(run->device->bytes - bytes));
		u64 ns;

		place -= place % BLOCK_BYTES;
		while (bytes && extent_ns(run, place, bytes) > left_ns)
			bytes -= BLOCK_BYTES;
		if (!bytes)
			break;
		ns = extent_ns(run, place, bytes);
		reads = grow(reads, sweep->extents, sizeof(*reads));
		reads[sweep->extents++] =
			(struct exedra_read){ cost_extent_ns(run->profile, ACCOUNTING_EXACT,
							     APPROACH_FIRST, place, bytes),
					      round, place / SECTOR_BYTES, run->disk,
					      bytes / BLOCK_BYTES };
		left_ns -= ns;
		sweep->reserved_ns += ns;
	}
	return reads;
}

static int by_sector(const void *a, const void *b)
{
	const struct exedra_read *first = a, *second = b;

	return (first->sector > second->sector) - (first->sector < second->sector);
}

/* In the order in which they will end, in which the module finds them soonest to release them. */
static int push_round(struct run *run, u64 round, struct trial_tally *sweep)
{
	struct exedra_read *reads = fill_round(run, round, sweep);
	int err = 0;

	if (!reads)
		return fail("by its profile, %s cannot read anything in a round",
			    run->device->path);
	qsort(reads, sweep->extents, sizeof(*reads), by_sector);
	for (u32 i = 0; i < sweep->extents && !err; i += EXEDRA_MAX_BATCH)
		if (exedra_push_reads(&run->client, run->stream, reads + i,
				      MIN(sweep->extents - i, EXEDRA_MAX_BATCH)))
			err = fail_module("take a read");
	free(reads);
	return err;
}

static int take_event(struct run *run, const struct exedra_event *event, struct trial_tally *sweep)
{
	if (event->status == -ENOBUFS)
		return fail("this machine is too busy to keep up with %s", run->device->path);
	if (event->status)
		return fail("cannot read %s: %s", run->device->path, strerror(-event->status));
	if (exedra_release_blocks(&run->client, run->stream, event->cookie, event->blocks))
		return fail_module("release a read");
	/* What is reserved for seeks bounds their sum, and not each one. */
	sweep->slow_extents += event->done_ns >
			       run->last_done_ns + event->cookie + run->profile->full_seek_ns;
	run->last_done_ns = event->done_ns;
	return 0;
}

static int await_reads(struct run *run, u64 round, struct trial_tally *sweep)
{
	struct exedra_event events[EXEDRA_MAX_BATCH];
	u32 reads = sweep->extents;

	run->last_done_ns = exedra_round_start_ns(&run->client, round);
	while (reads) {
		u64 now = 0;
		int count;

		poll(&(struct pollfd){ run->client.fd, POLLIN }, 1, -1);
		if (*run->stop)
			return fail("interrupted");
		count = exedra_collect(&run->client, events, ARRAY_SIZE(events), &now);
		if (count < 0)
			return fail_module("report events");
		if (now > round + PATIENCE_ROUNDS)
			return fail("%s has not finished one round's reads in %d rounds",
				    run->device->path, PATIENCE_ROUNDS);
		for (int i = 0; i < count; i++, reads--)
			if (take_event(run, &events[i], sweep))
				return -1;
	}
	return 0;
}

static int time_sweep(struct run *run, struct trial_tally *sweep)
{
	u64 round = exedra_round_at(&run->client, monotonic_ns() + PUSHING_NS) + 1;
	struct exedra_disk_stats stats;

	if (push_round(run, round, sweep) || await_reads(run, round, sweep))
		return -1;
	if (exedra_get_disk_stats(&run->client, run->disk, &stats))
		return fail_module("report on the disk");
	sweep->measured_ns = stats.busy_ns - run->busy_ns;
	run->busy_ns = stats.busy_ns;
	return 0;
}

static void add_to(struct trial_tally *tally, const struct trial_tally *sweep)
{
	tally->rounds += sweep->rounds;
	tally->extents += sweep->extents;
	tally->slow_extents += sweep->slow_extents;
	tally->reserved_ns += sweep->reserved_ns;
	tally->measured_ns += sweep->measured_ns;
}

/* The shortest, and those of which two fit a round and the disk. */
static void choose_sizes(struct trial *trial, const struct run *run)
{
	u64 bytes = SHORTEST_EXTENT_BYTES;

	do {
		trial->sizes[trial->nr_sizes++].extent_bytes = bytes;
		bytes *= SIZE_STEP;
	} while (trial->nr_sizes < TRIAL_SIZES && 2 * bytes <= run->device->bytes &&
		 2 * cost_typical_ns(run->profile, run->accounting, bytes) <=
			 (double)capacity_ns(run));
}

static int time_rounds(struct trial *trial, struct run *run, u32 seconds)
{
	u64 end_ns = monotonic_ns() + seconds * NS_PER_S;

	if (module_add_disk(&run->client, run->device, run->profile, &run->disk))
		return -1;
	if (exedra_open_stream(&run->client, &run->stream))
		return fail_module("open a stream");
	choose_sizes(trial, run);
	while (trial->all.rounds < trial->nr_sizes || monotonic_ns() < end_ns) {
		struct trial_tally *size = &trial->sizes[trial->all.rounds % trial->nr_sizes];
		struct trial_tally sweep = { size->extent_bytes, 1 };

		if (time_sweep(run, &sweep))
			return -1;
		add_to(size, &sweep);
		add_to(&trial->all, &sweep);
		trial->late_rounds += sweep.measured_ns >
				      run->round_ms * NS_PER_MS + trial->allowed_ns;
		if (trial_ratio(&sweep) > trial_ratio(&trial->worst))
			trial->worst = sweep;
	}
	return 0;
}

int trial_run(struct trial *trial, const struct device *device, const struct profile *profile,
	      enum accounting accounting, u32 round_ms, u32 seconds, const atomic_bool *stop)
{
	/* Each run reads other places, so that the drive's cache does not help the second. */
	struct run run = { .device = device,
			   .profile = profile,
			   .stop = stop,
			   .accounting = accounting,
			   .round_ms = round_ms,
			   .random = random_start(monotonic_ns(), 0) };
	struct drive_settings before;
	char *message = NULL;
	int err = 0;

	*trial = (struct trial){ round_ms, cost_chance_backlog_ns(profile, accounting) };
	if (device->bytes < 2 * SHORTEST_EXTENT_BYTES)
		return fail("%s is too small to try", device->path);
	if (module_open(&run.client, round_ms, POOL_BYTES / BLOCK_BYTES, "free some memory"))
		return -1;
	drive_get_settings(device, &before);
	if (drive_prepare(device, profile, round_ms) || time_rounds(trial, &run, seconds))
		message = format_string("%s", error_message());
	exedra_close(&run.client);
	/* The module keeps a disk until its reads are back. Changing a setting would wait for those. */
	if (device_setting(device, "queue/iosched/attached"))
		notice("%s does not answer, so it keeps the exedra scheduler", device->path);
	else
		err = drive_put_settings(device, &before);
	if (message)
		err = fail("%s", message);
	free(message);
	return err;
}
