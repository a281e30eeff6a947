// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/drive.h"
#include "engine/array.h"
#include "protocol/parcel.h"

/* Rounds in which to open a disk, which the module may not yet have let go of. */
#define OFFER_ROUNDS 60
/* Enough for a label to be read, and well within the rounds that the module has in hand. */
#define OPENER_PATIENCE_MS 200

static int attach(struct array *array, u32 disk)
{
	const struct device *device = store_device(&array->store, disk);
	const struct profile *profile = &array->store.profiles[disk];
	struct served_disk *served = &array->disks[disk];

	if (module_add_disk(&array->client, device, profile, &served->kernel_index))
		return -1;
	uuid_copy(served->uuid, array->store.members[disk].label.uuid);
	served->health = (struct health){};
	served->trusted_round = 0;
	return 0;
}

/*
 * Blocks pinned beyond those that admission knows of: one for each disk's health check, and enough
 * to replace those that a hung disk of each group cannot give back.
 */
static u32 spare_blocks(const struct store *store)
{
	u64 blocks = MAX_DISKS;

	for (u32 disk = 0; disk < store->nr_disks && store_is_mirrored(store);
	     disk += store_group(store, disk).count)
		blocks += (u64)EXEDRA_MAX_STUCK_READS * store->array.geometry.stride_blocks;
	return MIN(blocks, EXEDRA_MAX_POOL_BLOCKS);
}

static int attach_all(struct array *array)
{
	const struct store *store = &array->store;
	int err = exedra_open_stream(&array->client, &array->health_stream) ?
			  fail_module("open a stream") :
			  0;

	for (u32 i = 0; i < MAX_DISKS; i++)
		array->disks[i].kernel_index = NO_DISK;
	for (u32 i = 0; i < store->nr_disks && !err; i++) {
		if (store_device(store, i))
			err = attach(array, i);
		else
			notice("warning: %s; see 'exedra status'", error_message());
		/* One that is being rebuilt is attached later, when root has been given up. */
		if (!err && store_target(store, i))
			err = drive_prepare(&store->members[i].device, &store->profiles[i],
					    store->array.geometry.round_ms);
	}
	return err;
}

int array_open(struct array *array, const char *state_dir, u64 pool_bytes,
	       struct admission_setup *setup)
{
	struct store *store = &array->store;
	struct capacity *capacity = &setup->capacity;

	if (store_open(store, state_dir, STORE_SERVE))
		return -1;
	redundancy_warn(&store->array.redundancy);
	store->pool_bytes = pool_bytes;
	setup->costing = store_costing(store);
	setup->round_ms = store->array.geometry.round_ms;
	capacity_set_disks(capacity, &setup->costing, setup->round_ms);
	capacity->buffer_blocks = setup->costing.pool_bytes / BLOCK_BYTES;
	setup->loan_blocks =
		admission_loan_blocks(capacity->buffer_blocks, store->array.geometry.stride_blocks);
	if (module_open(&array->client, setup->round_ms,
			capacity->buffer_blocks + setup->loan_blocks + spare_blocks(store),
			"set a smaller 'pool'"))
		goto close_store;
	if (!attach_all(array))
		return 0;
	exedra_close(&array->client);
close_store:
	store_close(store);
	return -1;
}

void array_close(struct array *array)
{
	exedra_close(&array->client);
	store_close(&array->store);
}

void array_trust_soon(struct array *array, u32 disk)
{
	array->disks[disk].trusted_round = array->round + PUSH_AHEAD_ROUNDS + 2;
}

static void retire(struct array *array, u32 disk)
{
	struct served_disk *served = &array->disks[disk];

	if (served->kernel_index == NO_DISK)
		return;
	exedra_change_disk(&array->client, EXEDRA_DISK_BYPASS, served->kernel_index);
	array->retired[served->kernel_index] = true;
	served->kernel_index = NO_DISK;
	served->health = (struct health){};
	device_close(&array->store.members[disk].device);
}

static void note_change(struct array *array, u32 disk, u64 last_generation)
{
	struct served_disk *served = &array->disks[disk];
	struct store *store = &array->store;
	const struct bay *bay = &store->roster.bays[disk];
	char *path = NULL;

	if (bay->state != BAY_OK || uuid_compare(bay->uuid, served->uuid))
		retire(array, disk);
	/* It is about to be rebuilt, which needs it unused. */
	if (bay->state == BAY_STALE) {
		device_close(&store->members[disk].device);
		served->offer_end_round = 0;
		served->opening = false;
		return;
	}
	if (catalogue_offered_disk(store->db, disk, last_generation, &path) > 0 &&
	    store->members[disk].problem) {
		retire(array, disk);
		device_close(&store->members[disk].device);
		served->offer_end_round = array->round + OFFER_ROUNDS;
	}
	free(path);
}

static void end_try(struct array *array, u32 disk, int err)
{
	struct served_disk *served = &array->disks[disk];

	served->opening = false;
	served->offer_round = array->round + 1;
	if (err && served->offer_round < served->offer_end_round)
		return;
	if (err)
		notice("cannot take disk %u: %s", disk, error_message());
	served->offer_end_round = 0;
}

static int ask_opener(struct array *array, u32 disk)
{
	if (send(array->opener, &disk, sizeof(disk), MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		return fail("cannot ask exedrad-opener: %m");
	poll(&(struct pollfd){ array->opener, POLLIN }, 1, OPENER_PATIENCE_MS);
	return 0;
}

/* An answer with no device leaves a message. */
static bool hear_opener(struct array *array, u32 *disk, struct sighting *sighting)
{
	static struct sighting_report report;
	int fd;

	if (!parcel_receive(array->opener, &report, sizeof(report), &fd))
		return false;
	*disk = report.disk;
	*sighting = (struct sighting){ .label = report.label, .roster = report.roster };
	if (fd >= 0)
		device_adopt(&sighting->device, report.text, fd);
	else
		error_set("%s", report.text);
	return true;
}

static void take_offers(struct array *array)
{
	struct sighting sighting;
	bool asking = false;
	u32 disk;

	for (disk = 0; disk < array->store.nr_disks; disk++) {
		struct served_disk *served = &array->disks[disk];

		if (served->opening && served->offer_end_round &&
		    array->round >= served->offer_end_round)
			end_try(array, disk, fail("it does not answer"));
		if (asking || served->opening || !served->offer_end_round ||
		    array->round < served->offer_round)
			continue;
		asking = true;
		served->opening = true;
		if (ask_opener(array, disk))
			end_try(array, disk, -1);
	}
	while (hear_opener(array, &disk, &sighting)) {
		/* It may have gone stale meanwhile, or have been given up. */
		if (array->disks[disk].opening && array->disks[disk].offer_end_round)
			end_try(array, disk,
				sighting.device.path ?
					store_fill_bay(&array->store, disk, &sighting) :
					-1);
		device_close(&sighting.device);
	}
}

static void announce_timing(struct array *array)
{
	const struct costing costing = store_costing(&array->store);

	admission_set_disks(array->admission, &costing);
	array->timing_changes++;
}

static void take_disk(struct array *array, u32 disk)
{
	struct store *store = &array->store;

	if (attach(array, disk)) {
		notice("cannot take disk %u: %s", disk, error_message());
		store_set_problem(store, disk, format_string("%s", error_message()));
		retire(array, disk);
		return;
	}
	notice("disk %u is %s", disk, store->members[disk].device.path);
	*admission_disk_speed(array->admission, disk) = (struct disk_speed){};
	announce_timing(array);
	array_trust_soon(array, disk);
}

void array_follow(struct array *array)
{
	struct store *store = &array->store;
	u64 generation = store->roster.generation;

	if (store_reload(store)) {
		notice("%s", error_message());
		return;
	}
	if (store->nr_disks != array_calendar(array)->capacity.nr_disks)
		announce_timing(array);
	for (u32 i = 0; i < store->nr_disks && store->roster.generation != generation; i++)
		note_change(array, i, generation);
	for (u32 i = 0; i < EXEDRA_MAX_DISKS; i++)
		if (array->retired[i])
			array->retired[i] =
				exedra_change_disk(&array->client, EXEDRA_DISK_REMOVE, i);
	take_offers(array);
	for (u32 i = 0; i < store->nr_disks; i++) {
		if (array->disks[i].kernel_index == NO_DISK && store_device(store, i))
			take_disk(array, i);
		admission_set_disk_out(array->admission, i, !store_device(store, i));
	}
}
