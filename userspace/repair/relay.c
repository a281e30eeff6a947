// SPDX-License-Identifier: GPL-2.0
#include <stdatomic.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/thread.h"
#include "base/error.h"
#include "base/worker.h"
#include "model/parity.h"
#include "repair/relay.h"

/* One stripe keeps only its own disks busy, so several must be under way. */
#define STRIDES_PER_DISK 2
#define MOST_BYTES (512 * MIB)
#define MOST_JOBS 1024
/* The scheduler lets a request through at least once in a few rounds, however full the disk is. */
#define HUNG_NS (30 * NS_PER_S)
#define POLL_US 5000

struct job {
	struct leg leg;
	struct band band;
	u32 sources;
	u8 *units[MAX_STRIPE_UNITS];
	u32 *checksums; /* of the unit that is to be made */
	_Atomic u32 unread, failed; /* sets of its sources */
	STAILQ_ENTRY(job) link;
};

/* One that hangs is left behind, with all that its thread may yet touch. */
struct feeder {
	struct worker *worker;
	struct device device; /* with a descriptor of its own */
	_Atomic u64 heard_ns; /* when it last began or ended a read */
	atomic_bool hung, stopping;
};

struct relay {
	struct store *store;
	relay_fn *deliver;
	void *context;
	STAILQ_HEAD(, job) jobs;
	u32 count;
	u64 bytes;
	struct feeder *feeders[MAX_DISKS];
};

struct fetch {
	struct feeder *feeder;
	struct job *job;
	u32 unit;
};

struct relay *relay_new(struct store *store, relay_fn *deliver, void *context)
{
	struct relay *relay = allocate(1, sizeof(*relay));

	*relay = (struct relay){ store, deliver, context };
	STAILQ_INIT(&relay->jobs);
	return relay;
}

/* It goes before other programs' I/O, so that a backup does not take the rebuild's share. */
static void fetch(void *data)
{
	const struct fetch *fetch = data;
	struct feeder *feeder = fetch->feeder;
	const struct extent *extent = &fetch->job->band.extents[fetch->unit];

	thread_set_realtime_io(true);
	feeder->heard_ns = monotonic_ns();
	if (feeder->stopping || device_read(&feeder->device, fetch->job->units[fetch->unit],
					    extent->blocks * BLOCK_BYTES, extent->first_byte))
		fetch->job->failed |= UNIT_BIT(fetch->unit);
	feeder->heard_ns = monotonic_ns();
	fetch->job->unread &= ~UNIT_BIT(fetch->unit);
}

static struct feeder *feeder_of(struct relay *relay, u32 disk)
{
	const struct device *device = store_device(relay->store, disk);
	struct feeder *feeder = relay->feeders[disk];

	if (!feeder) {
		feeder = allocate(1, sizeof(*feeder));
		feeder->worker = worker_new();
		feeder->device =
			(struct device){ format_string("%s", device->path), dup(device->fd) };
		relay->feeders[disk] = feeder;
	}
	if (!worker_backlog(feeder->worker))
		feeder->heard_ns = monotonic_ns();
	return feeder;
}

/* Returns whether any source is still worth waiting for. */
static bool is_under_way(struct relay *relay, const struct job *job)
{
	u32 unread = job->unread;
	bool awaited = false;

	for_each_unit(unit, unread) {
		u32 disk = job->band.extents[unit].disk;
		struct feeder *feeder = relay->feeders[disk];
		u64 heard_ns = feeder->heard_ns;

		if (!feeder->hung && monotonic_ns() > heard_ns + HUNG_NS) {
			feeder->hung = true;
			feeder->stopping = true;
			store_set_problem(relay->store, disk, format_string("it has hung"));
		}
		awaited |= !feeder->hung;
	}
	return awaited;
}

static void drop_oldest(struct relay *relay)
{
	struct job *job = STAILQ_FIRST(&relay->jobs);

	STAILQ_REMOVE_HEAD(&relay->jobs, link);
	relay->count--;
	relay->bytes -= BLOCK_BYTES * job->band.blocks * __builtin_popcount(job->sources);
	if (job->unread)
		return;
	for_each_unit(unit, job->sources)
		free(job->units[unit]);
	free(job->checksums);
	free(job);
}

/* The caller frees it. */
static u8 *make(const struct job *job)
{
	struct recipe recipe;
	u8 *made;

	if (!job->sources || job->unread || job->failed)
		return NULL;
	made = resize(NULL, job->band.blocks, BLOCK_BYTES);
	recipe_init(&recipe, &job->band, job->leg.unit, job->sources);
	recipe_apply(&recipe, (const u8 *const *)job->units, made, job->band.blocks);
	for (u32 i = 0; i < job->band.blocks; i++) {
		if (block_checksum(made + i * BLOCK_BYTES) != job->checksums[i]) {
			free(made);
			return NULL;
		}
	}
	return made;
}

int relay_poll(struct relay *relay)
{
	const struct job *job;
	int err = 0;

	while (!err && (job = STAILQ_FIRST(&relay->jobs)) && !is_under_way(relay, job)) {
		u8 *made = make(job);

		err = relay->deliver(relay->context, &job->leg, made);
		free(made);
		drop_oldest(relay);
	}
	return err;
}

static int wait_until(struct relay *relay, u32 most_jobs, u64 most_bytes)
{
	while (!relay_poll(relay)) {
		if (relay->count <= most_jobs && relay->bytes <= most_bytes)
			return 0;
		usleep(POLL_US);
	}
	return -1;
}

int relay_drain(struct relay *relay)
{
	return wait_until(relay, 0, 0);
}

int relay_add(struct relay *relay, const struct leg *leg, const struct band *band,
	      const u32 *checksums)
{
	const struct store *store = relay->store;
	struct job *job = allocate(1, sizeof(*job));
	size_t bytes = band->blocks * BLOCK_BYTES;
	u32 readable = 0;

	for_each_unit(unit, band->present & ~UNIT_BIT(leg->unit))
		readable |= store_device(store, band->extents[unit].disk) ? UNIT_BIT(unit) : 0;
	job->leg = *leg;
	job->band = *band;
	job->sources = band_sources(band, leg->unit, readable);
	job->checksums =
		duplicate(checksums + band->first_checksum[leg->unit], band->blocks, sizeof(u32));
	job->unread = job->sources;
	STAILQ_INSERT_TAIL(&relay->jobs, job, link);
	relay->count++;
	for_each_unit(unit, job->sources) {
		struct fetch wanted = { feeder_of(relay, band->extents[unit].disk), job, unit };

		job->units[unit] = allocate_aligned(bytes);
		relay->bytes += bytes;
		worker_submit(wanted.feeder->worker, fetch, &wanted, sizeof(wanted));
	}
	return wait_until(relay, MOST_JOBS,
			  MIN(stride_bytes(&store->array) * STRIDES_PER_DISK * store->nr_disks,
			      MOST_BYTES));
}

const struct leg *relay_oldest(const struct relay *relay)
{
	return STAILQ_EMPTY(&relay->jobs) ? NULL : &STAILQ_FIRST(&relay->jobs)->leg;
}

void relay_free(struct relay *relay)
{
	for (u32 disk = 0; disk < MAX_DISKS; disk++)
		if (relay->feeders[disk])
			relay->feeders[disk]->stopping = true;
	while (!STAILQ_EMPTY(&relay->jobs)) {
		while (is_under_way(relay, STAILQ_FIRST(&relay->jobs)))
			usleep(POLL_US);
		drop_oldest(relay);
	}
	for (u32 disk = 0; disk < MAX_DISKS; disk++) {
		struct feeder *feeder = relay->feeders[disk];

		if (!feeder || feeder->hung)
			continue;
		worker_free(feeder->worker);
		device_close(&feeder->device);
		free(feeder);
	}
	free(relay);
}
