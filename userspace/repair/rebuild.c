// SPDX-License-Identifier: GPL-2.0
#include <time.h>
#include <unistd.h>

#include "store/recordings.h"
#include "base/error.h"
#include "model/rebuilding.h"
#include "repair/pace.h"
#include "repair/pass.h"
#include "repair/rebuild.h"
#include "repair/relay.h"
#include "store/journal_disk.h"
#include "store/membership.h"
#include "store/space.h"

#define PACING_US 20000
/* After the last block, a daemon takes about so many rounds to trust the disk. */
#define TRUSTING_ROUNDS 8

struct rebuild {
	struct pass pass; /* first, so that a pointer to it is one to this */
	struct relay *relay;
	struct pace pace;
	u64 paced_ns;
	u64 first_bytes; /* that the disk was to hold when this run began */
	bool is_served;
	struct survey former; /* taken at the first loss, to find the disk that was replaced */
};

static u32 bay_of(const struct pass *pass)
{
	return pass->mend->task;
}

static bool is_the_bay(const struct pass *pass, u32 disk)
{
	return disk == bay_of(pass);
}

/* Footage that is recorded meanwhile goes straight to the new disk, so it adds nothing to the work. */
static int count_work(struct rebuild *rebuild, u64 bytes)
{
	struct progress *progress = &rebuild->pass.progress;
	u64 recorded = 0;

	if (recordings_bytes(rebuild->pass.store->db, NULL, &recorded))
		return -1;
	rebuild->first_bytes = rebuild->first_bytes ?: bytes;
	progress->total_bytes =
		recorded ? MAX(MIN(bytes, rebuild->first_bytes), progress->done_bytes) : bytes;
	return 0;
}

/* A daemon that does not answer is taken to be as busy as it last was. */
static int follow_daemon(struct rebuild *rebuild)
{
	struct pass *pass = &rebuild->pass;
	const struct mend *mend = pass->mend;
	const struct costing costing = store_costing(pass->store);
	double part = mend->ask_part ? mend->ask_part(mend->state_dir) : 0;
	u64 used[MAX_DISKS];

	rebuild->paced_ns = monotonic_ns();
	for (u32 disk = 0; disk < pass->store->nr_disks; disk++) {
		struct disk_space space;

		if (space_of(pass->store)->measure(pass->store, disk, &space))
			return -1;
		used[disk] = space.size - space.free;
		if (disk == bay_of(pass) && count_work(rebuild, used[disk] * BLOCK_BYTES))
			return -1;
		if (!store_device(pass->store, disk))
			used[disk] = 0;
	}
	if (part < 0 && rebuild->pace.rate)
		return 0;
	rebuild->is_served = part > 0;
	pace_set(&rebuild->pace,
		 rebuilding_rate(&costing, pass->store->array.geometry.round_ms, used, bay_of(pass),
				 part > 0 ? part : 1),
		 part > 0 && part < 1, rebuild->paced_ns);
	return 0;
}

/* The place is saved only while the disk has its bay. */
static int settle(struct pass *pass, struct progress *saved)
{
	const struct rebuild *rebuild = (struct rebuild *)pass;
	const struct leg *oldest = relay_oldest(rebuild->relay);
	u64 left = saved->total_bytes - MIN(saved->total_bytes, saved->done_bytes);
	struct progress stored;
	int found;

	if (oldest)
		*saved = oldest->place;
	saved->total_bytes = pass->progress.total_bytes;
	saved->ends_at =
		time(NULL) + (s64)pace_seconds_for(&rebuild->pace, left, monotonic_ns()) +
		(rebuild->is_served ?
			 TRUSTING_ROUNDS * pass->store->array.geometry.round_ms / MS_PER_S :
			 1);
	found = membership_check(pass->store, bay_of(pass)) ?:
			progress_load(pass->store->db, bay_of(pass), &stored);
	return found ? MIN(found, 0) : fail("disk %u has been dropped meanwhile", bay_of(pass));
}

/* The disk that had the bay, whether this one or another, may have what the others have lost. */
static void read_former(struct rebuild *rebuild, const struct title *title, u32 unit)
{
	struct pass *pass = &rebuild->pass;

	if (!rebuild->former.sightings)
		survey_take(&rebuild->former, NULL);
	for (u32 i = 0; i < rebuild->former.count && pass->copies.missing; i++) {
		const struct sighting *sighting = &rebuild->former.sightings[i];

		if (sighting->label.index == bay_of(pass) &&
		    !uuid_compare(sighting->label.array.uuid, pass->store->array.uuid))
			copies_read(&pass->copies, &title->desc, unit, &sighting->device);
	}
}

/* One that has died is not asked again, for as long as the others can stand in for it. */
static void pass_over_the_dead(struct pass *pass)
{
	const struct copies *copies = &pass->copies;
	u32 answered = 0;

	for (u32 i = 0; i < copies->band.blocks; i++)
		answered |= copies->blocks[i].right;
	for_each_unit(unit, copies->missing ? 0 : copies->tried & ~answered) {
		u32 disk = copies->band.extents[unit].disk;

		if (store_device(pass->store, disk) &&
		    !label_is_present(store_device(pass->store, disk)))
			store_set_problem(pass->store, disk,
					  format_string("it has stopped answering"));
	}
}

static int mend_leg(struct rebuild *rebuild, const struct title *title, const struct leg *leg)
{
	struct pass *pass = &rebuild->pass;
	const struct copies *copies = &pass->copies;
	struct extent extent = { leg->extent.disk, 1, leg->extent.first_byte };

	/* If another disk has gone, the former one may yet have it all. pass_count_loss() looks again. */
	pass_gather(pass, title, leg->place.block, leg->extent.blocks, UNIT_BIT(leg->unit));
	pass_over_the_dead(pass);
	if (copies->missing)
		read_former(rebuild, title, leg->unit);
	if (pass_count_loss(pass, title))
		return -1;
	for (u32 i = 0; i < leg->extent.blocks; i++, extent.first_byte += BLOCK_BYTES)
		if (copies->blocks[i].known & UNIT_BIT(leg->unit) &&
		    batch_write(pass->batch, &extent, copies->units[leg->unit] + i * BLOCK_BYTES))
			return -1;
	return 0;
}

/* The pass still has the title's lock, so its descriptor is there, and is not to be closed. */
static int deliver(void *context, const struct leg *leg, const u8 *data)
{
	struct rebuild *rebuild = context;
	struct pass *pass = &rebuild->pass;
	struct title title;
	int err;

	pass->mend->checked_bytes += leg->extent.blocks * BLOCK_BYTES;
	if (data)
		return batch_write(pass->batch, &leg->extent, data);
	if (entries_get_stored(pass->store->db, leg->place.title, &title.entry) <= 0 ||
	    title_open_stored(pass->store, &title) <= 0)
		return fail("title %" PRId64 " has gone from the catalogue", leg->place.title);
	err = mend_leg(rebuild, &title, leg);
	descriptor_free(&title.desc);
	return err;
}

static int wait_for_turn(struct rebuild *rebuild, u64 bytes)
{
	for (;;) {
		if (monotonic_ns() - rebuild->paced_ns > SAVE_EVERY_NS && follow_daemon(rebuild))
			return -1;
		if (pace_allows(&rebuild->pace, bytes, monotonic_ns()))
			return 0;
		if (relay_poll(rebuild->relay) || pass_save_if_due(&rebuild->pass))
			return -1;
		usleep(PACING_US);
	}
}

static int rebuild_band(struct pass *pass, const struct title *title, const struct band *band)
{
	struct rebuild *rebuild = (struct rebuild *)pass;
	u64 bytes = band->blocks * BLOCK_BYTES;

	for_each_unit(unit, band->present) {
		const struct leg leg = { pass->progress, unit, band->extents[unit] };

		if (leg.extent.disk != bay_of(pass))
			continue;
		if (wait_for_turn(rebuild, bytes) ||
		    relay_add(rebuild->relay, &leg, band, title->desc.checksums))
			return -1;
		pass->progress.done_bytes += bytes;
	}
	return 0;
}

static int run(struct rebuild *rebuild)
{
	struct pass *pass = &rebuild->pass;
	struct store *store = pass->store;
	u32 disk = bay_of(pass);

	if (disk >= store->nr_disks)
		return fail("the catalogue has a rebuild of disk %u, which the array lacks", disk);
	if (!store_target(store, disk) || membership_publish(store) || follow_daemon(rebuild) ||
	    pass_save(pass) || pass_titles(pass) || relay_drain(rebuild->relay) ||
	    pass_save(pass) || journal_rebuild(store, disk))
		return -1;
	return membership_offer(store, disk, true);
}

/* If it has not been started, another process has finished it since the store was opened. */
int rebuild_bay(struct store *store, struct mend *mend)
{
	static const struct pass_ops ops = { REBUILD_READ_BYTES / BLOCK_BYTES, rebuild_band,
					     is_the_bay, NULL, settle };
	struct rebuild rebuild = { .relay = relay_new(store, deliver, &rebuild) };
	int err = pass_init(&rebuild.pass, &ops, store, mend);

	if (err > 0)
		err = run(&rebuild);
	relay_free(rebuild.relay);
	survey_free(&rebuild.former);
	pass_free(&rebuild.pass);
	return err;
}
