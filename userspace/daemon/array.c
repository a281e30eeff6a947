// SPDX-License-Identifier: GPL-2.0
/* Pinning the pool, and handing each disk to the module. */
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "daemon/server.h"

#define POOL_SHARE_OF_MEMORY 4
#define MIN_REQUEST_KIB 64

static u64 default_pool_bytes(const struct store *store)
{
	u64 memory = (u64)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
	u64 bytes = capacity_ample_buffer_bytes(store->profiles, store->nr_disks,
						store->array.geometry.round_ms);

	return MIN(bytes, memory / POOL_SHARE_OF_MEMORY);
}

/* A scheduler cannot split a request, so none may be longer than the floor. */
static int limit_requests(const struct device *device, const struct profile *profile, u32 round_ms)
{
	u64 most_kib = cost_floor_bytes(profile, round_ms) / KIB;
	char *text;
	int err;

	most_kib = MAX(most_kib - most_kib % MIN_REQUEST_KIB, MIN_REQUEST_KIB);
	if (device_setting(device, "queue/max_sectors_kb") <= most_kib)
		return 0;
	text = format_string("%" PRIu64, most_kib);
	err = device_set(device, "queue/max_sectors_kb", text);
	if (!err)
		notice("%s: lowered max_sectors_kb to %s", device->path, text);
	free(text);
	return err;
}

static int attach(struct server *server, u32 disk)
{
	const struct device *device = store_device(&server->store, disk);
	const struct profile *profile = &server->store.profiles[disk];
	u32 *index = &server->disks[disk].kernel_index;
	struct exedra_disk_stats stats;

	*index = NO_DISK;
	if (!device) {
		notice("warning: %s", error_message());
		return 0;
	}
	if (client_add_disk(&server->client, device->fd, profile_typical_access_ns(profile),
			    profile_min_rate(profile), index) ||
	    client_disk_stats(&server->client, *index, &stats))
		return fail("%s: %s", device->path, error_message());
	if (!(stats.state & EXEDRA_DISK_SCHEDULED) &&
	    device_set(device, "queue/scheduler", "exedra"))
		return -1;
	return limit_requests(device, profile, server->store.array.geometry.round_ms);
}

int array_start(struct server *server, struct capacity *capacity)
{
	const struct store *store = &server->store;
	u32 round_ms = store->array.geometry.round_ms;

	capacity_set_disks(capacity, store->profiles, store->nr_disks, ACCOUNTING_EXACT, round_ms);
	capacity->buffer_blocks =
		(server->config->pool_bytes ?: default_pool_bytes(store)) / BLOCK_BYTES;
	if (client_open(&server->client, round_ms * NS_PER_MS, BLOCK_BYTES,
			capacity->buffer_blocks))
		return -1;
	for (u32 i = 0; i < store->nr_disks; i++) {
		if (attach(server, i)) {
			client_close(&server->client);
			return -1;
		}
	}
	return 0;
}
