// SPDX-License-Identifier: GPL-2.0
/* Pinning the pool, and keeping the module's disks the same as the roster's. */
#include <errno.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "http/body.h"

/* Rounds in which to open a disk, which the module may not yet have let go of. */
#define OFFER_ROUNDS 60

static int attach(struct server *server, u32 disk)
{
	const struct device *device = store_device(&server->store, disk);
	const struct profile *profile = &server->store.profiles[disk];
	struct served_disk *served = &server->disks[disk];

	if (exedra_add_disk(&server->client, device->fd, profile_typical_access_ns(profile),
			    profile_min_rate(profile), &served->kernel_index))
		return fail("%s: the module cannot take the disk: %m", device->path);
	uuid_copy(served->uuid, server->store.members[disk].label.uuid);
	served->health = (struct health){};
	served->pace = (struct pace){};
	return 0;
}

static void set_disk_capacity(const struct store *store, struct capacity *capacity)
{
	const struct costing costing = store_costing(store);

	capacity_set_disks(capacity, &costing, store->array.geometry.round_ms);
}

/* Outside admission: a block for each disk's probe, and what a hung disk of each group keeps. */
static u32 spare_blocks(const struct store *store)
{
	u64 blocks = MAX_DISKS;

	for (u32 disk = 0; disk < store->nr_disks && store_is_mirrored(store);
	     disk += store_group(store, disk).count)
		blocks += (u64)EXEDRA_MAX_STUCK_READS * store->array.geometry.stride_blocks;
	return MIN(blocks, EXEDRA_MAX_POOL_BLOCKS);
}

static int open_module(struct server *server, u32 blocks)
{
	if (!exedra_open(&server->client, server->store.array.geometry.round_ms * NS_PER_MS,
			 BLOCK_BYTES, blocks))
		return 0;
	if (server->client.fd < 0)
		return fail("cannot open " EXEDRA_DEVICE ": %m; %s",
			    errno == EACCES ? "run as root" : "load exedra.ko first");
	return fail("cannot pin a pool of %s: %m; %s", size_text(blocks * BLOCK_BYTES).text,
		    errno == EPERM ? "raise RLIMIT_MEMLOCK" : "set a smaller 'pool'");
}

int array_start(struct server *server, struct capacity *capacity)
{
	const struct store *store = &server->store;
	int err;

	server->store.pool_bytes = server->config->pool_bytes;
	set_disk_capacity(store, capacity);
	capacity->buffer_blocks = store_costing(store).pool_bytes / BLOCK_BYTES;
	server->early_pool_blocks = slack_pool_blocks(store, capacity->buffer_blocks);
	server->early_blocks = server->early_pool_blocks;
	if (open_module(server,
			capacity->buffer_blocks + server->early_pool_blocks + spare_blocks(store)))
		return -1;
	err = exedra_open_stream(&server->client, &server->health_stream) ?
		      fail_module("open a stream") :
		      0;
	for (u32 i = 0; i < MAX_DISKS; i++)
		server->disks[i].kernel_index = NO_DISK;
	for (u32 i = 0; i < store->nr_disks && !err; i++) {
		if (store_device(store, i))
			err = attach(server, i);
		else
			notice("warning: %s; see 'exedra status'", error_message());
		/* One that is being rebuilt is attached later, when root has been given up. */
		if (!err && store_target(store, i))
			err = drive_prepare(&store->members[i].device, &store->profiles[i],
					    store->array.geometry.round_ms);
	}
	if (err)
		exedra_close(&server->client);
	return err;
}

static void retire(struct server *server, u32 disk)
{
	struct served_disk *served = &server->disks[disk];

	if (served->kernel_index == NO_DISK)
		return;
	exedra_change_disk(&server->client, EXEDRA_DISK_BYPASS, served->kernel_index);
	server->retired[served->kernel_index] = true;
	served->kernel_index = NO_DISK;
	served->health = (struct health){};
	device_close(&server->store.members[disk].device);
}

static void note_change(struct server *server, u32 disk, u64 last_generation)
{
	struct served_disk *served = &server->disks[disk];
	struct store *store = &server->store;
	const struct bay *bay = &store->roster.bays[disk];
	char *path = NULL;

	if (bay->state != BAY_OK || uuid_compare(bay->uuid, served->uuid))
		retire(server, disk);
	/* It is about to be rebuilt, which needs it unused. */
	if (bay->state == BAY_STALE) {
		device_close(&store->members[disk].device);
		served->offer_end_round = 0;
		served->opening = false;
		return;
	}
	if (catalogue_offered_disk(store->db, disk, last_generation, &path) > 0 &&
	    store->members[disk].problem) {
		retire(server, disk);
		device_close(&store->members[disk].device);
		served->offer_end_round = server->calendar.now + OFFER_ROUNDS;
	}
	free(path);
}

static void end_try(struct server *server, u32 disk, int err)
{
	struct served_disk *served = &server->disks[disk];

	served->opening = false;
	served->offer_round = server->calendar.now + 1;
	if (err && served->offer_round < served->offer_end_round)
		return;
	if (err)
		notice("cannot take disk %u: %s", disk, error_message());
	served->offer_end_round = 0;
}

static void take_offers(struct server *server)
{
	struct sighting sighting;
	bool asking = false;
	u32 disk;

	for (disk = 0; disk < server->store.nr_disks; disk++) {
		struct served_disk *served = &server->disks[disk];

		if (served->opening && served->offer_end_round &&
		    server->calendar.now >= served->offer_end_round)
			end_try(server, disk, fail("it does not answer"));
		if (asking || served->opening || !served->offer_end_round ||
		    server->calendar.now < served->offer_round)
			continue;
		asking = true;
		served->opening = true;
		if (opener_ask(server, disk))
			end_try(server, disk, -1);
	}
	while (opener_answer(server, &disk, &sighting)) {
		/* It may have gone stale meanwhile, or have been given up. */
		if (server->disks[disk].opening && server->disks[disk].offer_end_round)
			end_try(server, disk,
				sighting.device.path ?
					store_fill_bay(&server->store, disk, &sighting) :
					-1);
		device_close(&sighting.device);
	}
}

/* The disks' number or speed has changed, and with them what each viewer needs. */
static void renew_calendar(struct server *server)
{
	struct calendar old = server->calendar;
	struct capacity capacity = old.capacity;
	struct viewer *viewer;

	set_disk_capacity(&server->store, &capacity);
	calendar_init(&server->calendar, &capacity);
	calendar_advance(&server->calendar, old.now);
	memcpy(server->calendar.out, old.out, sizeof(old.out));
	titles_forget_demands(server);
	room_forget(server);
	TAILQ_FOREACH(viewer, &server->viewers, link)
		if (viewer->stream)
			stream_rebook(viewer->stream, viewer->rest.title);
	/* What has been lent is in no booking. */
	for (u64 round = old.now; round <= old.now + 1; round++) {
		for (u32 disk = 0; disk < old.capacity.nr_disks; disk++) {
			u32 was = calendar_disk_us(&old, round, disk),
			    is = calendar_disk_us(&server->calendar, round, disk);

			calendar_borrow(&server->calendar, round, disk, was - MIN(was, is),
					INT32_MIN);
		}
	}
	calendar_free(&old);
	pace_limit_disks(server);
}

static void take_disk(struct server *server, u32 disk)
{
	struct store *store = &server->store;

	if (attach(server, disk)) {
		notice("cannot take disk %u: %s", disk, error_message());
		store_set_problem(store, disk, format_string("%s", error_message()));
		retire(server, disk);
		return;
	}
	notice("disk %u is %s", disk, store->members[disk].device.path);
	renew_calendar(server);
	health_settle(server, disk);
}

void array_follow(struct server *server)
{
	struct store *store = &server->store;
	u64 generation = store->roster.generation;

	if (store_reload(store)) {
		notice("%s", error_message());
		return;
	}
	if (store->nr_disks != server->calendar.capacity.nr_disks)
		renew_calendar(server);
	for (u32 i = 0; i < store->nr_disks && store->roster.generation != generation; i++)
		note_change(server, i, generation);
	for (u32 i = 0; i < EXEDRA_MAX_DISKS; i++)
		if (server->retired[i])
			server->retired[i] =
				exedra_change_disk(&server->client, EXEDRA_DISK_REMOVE, i);
	take_offers(server);
	for (u32 i = 0; i < store->nr_disks; i++) {
		if (server->disks[i].kernel_index == NO_DISK && store_device(store, i))
			take_disk(server, i);
		server->calendar.out[i] = !store_device(store, i);
	}
}
