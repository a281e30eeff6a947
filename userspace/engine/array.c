// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>

#include "admission/footprint.h"
#include "base/error.h"
#include "base/worker.h"
#include "engine/array.h"
#include "store/recognise.h"

/* The module lets go of a retired disk only when no read is in it, so that is tried each round. */
enum { RETIRED_NOT, RETIRED_WAITING, RETIRED_TRYING };

struct removal {
	struct array *array;
	u32 kernel_index;
};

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
	served->told_losses = 0;
	return 0;
}

static u32 spare_blocks(const struct store *store)
{
	return footprint_spare_blocks(&store->redundancy, store->nr_disks,
				      store->array.geometry.stride_blocks);
}

/* The module's pool cannot grow, so a conversion that needs more spare blocks has them of admission's. */
static void set_spare_blocks_aside(struct array *array)
{
	struct store *store = &array->store;
	u32 wanted = MAX(spare_blocks(store), array->spare_blocks);

	store->pool_bytes -=
		MIN((wanted - array->spare_blocks) * BLOCK_BYTES, store->pool_bytes / 2);
	array->spare_blocks = wanted;
}

bool array_can_have_parity(struct array *array)
{
	return (fcntl(array->client.fd, F_GETFL) & O_ACCMODE) == O_RDWR &&
	       exedra_group_disk(&array->client, NO_DISK, 0, 0) && errno == ENODEV;
}

static bool has_parity(const struct store *store)
{
	return MAX(store->redundancy.kind, store->redundancy.former_kind) >= REDUNDANCY_PARITY;
}

static int prepare_for_parity(struct array *array)
{
	if (array->writable_pool || !has_parity(&array->store))
		return 0;
	array->writable_pool = exedra_map_writable(&array->client);
	if (array->writable_pool)
		return 0;
	return fail(
		"cannot rebuild reads from parity: %m; load the module of this release, and let exedrad write to " EXEDRA_DEVICE);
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
		array->disks[i].arrival.offer_generation = array->census.disks[i].offer.generation;
		if (store_device(store, i))
			err = attach(array, i);
		else if (!store_is_gone(store, i))
			notice("warning: %s; see 'exedra status'", error_message());
		/* One that is being rebuilt is attached later, when root has been given up. */
		if (!err && store_target(store, i))
			err = store_prepare_drive(&store->members[i].device,
						  &store->members[i].label, &store->roster);
	}
	return err;
}

int array_open(struct array *array, const char *state_dir, u64 pool_bytes,
	       struct admission_setup *setup)
{
	struct store *store = &array->store;
	struct capacity *capacity = &setup->capacity;
	u32 pool_blocks;

	if (store_open(store, state_dir, STORE_SERVE))
		return -1;
	if (census_take(&array->census, store))
		goto close_store;
	redundancy_warn(&store->redundancy);
	store->pool_bytes = pool_bytes;
	store->accounting = setup->costing.accounting;
	setup->costing = store_costing(store);
	store->pool_bytes = setup->costing.pool_bytes;
	pool_blocks = store->pool_bytes / BLOCK_BYTES;
	setup->round_ms = store->array.geometry.round_ms;
	capacity_set_disks(capacity, &setup->costing, setup->round_ms);
	capacity->buffer_blocks =
		capacity_pool_bytes(&setup->costing, setup->round_ms) / BLOCK_BYTES;
	setup->stride_blocks = store->array.geometry.stride_blocks;
	setup->loan_blocks =
		footprint_loan_blocks(pool_blocks, store->array.geometry.stride_blocks);
	array->spare_blocks = spare_blocks(store);
	if (module_open(&array->client, setup->round_ms,
			pool_blocks + setup->loan_blocks + array->spare_blocks,
			"set a smaller 'pool'"))
		goto close_store;
	if (!prepare_for_parity(array) && !attach_all(array)) {
		array->closer = worker_new();
		array->random = random_start(monotonic_ns(), 0);
		return 0;
	}
	exedra_unmap_writable(&array->client, array->writable_pool);
	exedra_close(&array->client);
close_store:
	store_close(store);
	return -1;
}

void array_close(struct array *array)
{
	worker_free(array->closer);
	exedra_unmap_writable(&array->client, array->writable_pool);
	exedra_close(&array->client);
	store_close(&array->store);
}

void array_trust_soon(struct array *array, u32 disk)
{
	array->disks[disk].trusted_round = array->round + PUSH_AHEAD_ROUNDS + 2;
}

static void close_device(void *device)
{
	device_close(device);
}

void array_close_device(struct array *array, struct device *device)
{
	if (device->path)
		worker_submit(array->closer, close_device, device, sizeof(*device));
	*device = (struct device){};
}

/* Once it is removed its number may be another disk's, which may even have been retired. */
static void remove_disk(void *data)
{
	const struct removal *removal = data;
	struct array *array = removal->array;
	bool busy = exedra_change_disk(&array->client, EXEDRA_DISK_REMOVE, removal->kernel_index);

	atomic_compare_exchange_strong(&array->retired[removal->kernel_index],
				       &(int){ RETIRED_TRYING },
				       busy ? RETIRED_WAITING : RETIRED_NOT);
}

static void try_removal(struct array *array, u32 kernel_index)
{
	if (atomic_compare_exchange_strong(&array->retired[kernel_index], &(int){ RETIRED_WAITING },
					   RETIRED_TRYING))
		worker_submit(array->closer, remove_disk, &(struct removal){ array, kernel_index },
			      sizeof(struct removal));
}

void array_let_go(struct array *array, u32 disk)
{
	struct served_disk *served = &array->disks[disk];

	array_close_device(array, &array->store.members[disk].device);
	if (served->kernel_index == NO_DISK)
		return;
	exedra_change_disk(&array->client, EXEDRA_DISK_BYPASS, served->kernel_index);
	if (served->told_losses)
		exedra_group_disk(&array->client, served->kernel_index, 0, 0);
	array->retired[served->kernel_index] = RETIRED_WAITING;
	served->kernel_index = NO_DISK;
	served->health = (struct health){};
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
		array_let_go(array, disk);
		return;
	}
	notice("disk %u is %s", disk, store->members[disk].device.path);
	*admission_disk_speed(array->admission, disk) = (struct disk_speed){};
	announce_timing(array);
	array_trust_soon(array, disk);
}

/* The module counts those that it has bypassed, but knows nothing of a disk that it does not have. */
static void tell_losses(struct array *array, struct disk_range group)
{
	u32 losses = store_failures(&array->store);

	for_each_disk(disk, group)
		losses -= losses && array->disks[disk].kernel_index == NO_DISK &&
			  !store_is_gone(&array->store, disk);
	for_each_disk(disk, group) {
		struct served_disk *served = &array->disks[disk];

		if (served->kernel_index != NO_DISK && served->told_losses != losses + 1 &&
		    !exedra_group_disk(&array->client, served->kernel_index, group.first + 1,
				       losses))
			served->told_losses = losses + 1;
	}
}

void array_take_disks(struct array *array)
{
	const struct store *store = &array->store;

	for (u32 i = 0; i < store->nr_disks; i++) {
		if (array->disks[i].kernel_index == NO_DISK && store_device(store, i))
			take_disk(array, i);
		admission_set_disk_out(array->admission, i,
				       !store_device(store, i) ||
					       array->disks[i].health.state != HEALTH_SOUND);
	}
	for (u32 i = 0; i < store->nr_disks && array->writable_pool;
	     i += store_group(store, i).count)
		tell_losses(array, store_group(store, i));
}

u32 array_rebuilds(const struct array *array)
{
	u32 count = 0;

	for (u32 i = 0; i < array->store.nr_disks; i++)
		count += array->census.tasks[i].attended;
	return count;
}

void array_begin_round(struct array *array)
{
	for (u32 i = 0; i < EXEDRA_MAX_DISKS; i++)
		try_removal(array, i);
	array_take_disks(array);
	admission_set_rebuilding(array->admission, array_rebuilds(array));
}

/* A stale disk is about to be rebuilt, which needs it unused. */
static bool has_lost_its_bay(const struct store *store, u32 disk, const struct bay *bay)
{
	return bay->state == BAY_STALE || uuid_compare(bay->uuid, store->members[disk].label.uuid);
}

int array_follow(struct array *array, const struct census *census)
{
	const struct roster *roster = &census->roster;
	struct label *labels = allocate(roster->nr_disks, sizeof(*labels));
	struct store *store = &array->store;
	const struct redundancy before = store->redundancy;
	int err;

	for (u32 i = 0; i < roster->nr_disks; i++) {
		labels[i] = census->disks[i].label;
		if (i < store->nr_disks && has_lost_its_bay(store, i, &roster->bays[i]))
			array_let_go(array, i);
	}
	err = store_follow(store, roster, labels);
	free(labels);
	if (err)
		return -1;
	memcpy(&array->census, census, census_bytes(census));
	set_spare_blocks_aside(array);
	if (store->nr_disks != array_calendar(array)->capacity.nr_disks ||
	    memcmp(&before, &store->redundancy, sizeof(before)))
		announce_timing(array);
	err = prepare_for_parity(array);
	array_take_disks(array);
	return err;
}
