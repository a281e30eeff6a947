// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "kernel/client.h"

#define DEVICE "/dev/exedra"

static int call(struct client *client, unsigned long number, void *args, const char *what)
{
	return ioctl(client->fd, number, args) ? fail("the module cannot %s: %m", what) : 0;
}

static int set_up(struct client *client)
{
	u64 bytes = (u64)client->setup.pool_blocks * client->setup.block_bytes;
	void *map;

	if (ioctl(client->fd, EXEDRA_SETUP, &client->setup))
		return fail("cannot pin a pool of %s: %m; %s", size_text(bytes).text,
			    errno == EPERM ? "raise RLIMIT_MEMLOCK" : "set a smaller 'pool'");
	map = mmap(NULL, client->setup.map_bytes, PROT_READ, MAP_SHARED, client->fd, 0);
	if (map == MAP_FAILED)
		return fail("cannot map the pool: %m");
	client->pool = map;
	client->chain = (const u32 *)(client->pool + client->setup.chain_offset);
	return 0;
}

int client_open(struct client *client, u64 round_ns, u32 block_bytes, u32 pool_blocks)
{
	*client = (struct client){
		.fd = open(DEVICE, O_RDONLY | O_CLOEXEC),
		.setup = { .size = sizeof(client->setup),
			   .round_ns = round_ns,
			   .block_bytes = block_bytes,
			   .pool_blocks = pool_blocks },
	};
	if (client->fd < 0)
		return fail("cannot open " DEVICE ": %m; %s",
			    errno == EACCES ? "run as root" : "load exedra.ko first");
	if (set_up(client)) {
		client_close(client);
		return -1;
	}
	return 0;
}

void client_close(struct client *client)
{
	if (client->pool)
		munmap((void *)client->pool, client->setup.map_bytes);
	close(client->fd);
}

int client_add_disk(struct client *client, int fd, u32 access_ns, u64 bytes_per_s, u32 *disk)
{
	struct exedra_disk_add args = {
		.size = sizeof(args), .fd = fd, .access_ns = access_ns, .bytes_per_s = bytes_per_s
	};

	if (call(client, EXEDRA_DISK_ADD, &args, "take the disk"))
		return -1;
	*disk = args.disk;
	return 0;
}

int client_disk_stats(struct client *client, u32 disk, struct exedra_disk_stats *stats)
{
	*stats = (struct exedra_disk_stats){ .size = sizeof(*stats), .disk = disk };
	return call(client, EXEDRA_DISK_STATS, stats, "report on a disk");
}

int client_change_disk(struct client *client, unsigned long number, u32 disk)
{
	struct exedra_disk_id args = { .size = sizeof(args), .disk = disk };

	return call(client, number, &args, "change the use of a disk");
}

int client_open_stream(struct client *client, u32 *stream)
{
	struct exedra_stream_id args = { .size = sizeof(args) };

	if (call(client, EXEDRA_STREAM_OPEN, &args, "open a stream"))
		return -1;
	*stream = args.stream;
	return 0;
}

int client_close_stream(struct client *client, u32 stream)
{
	struct exedra_stream_id args = { .size = sizeof(args), .stream = stream };

	return call(client, EXEDRA_STREAM_CLOSE, &args, "close a stream");
}

int client_push(struct client *client, u32 stream, const struct exedra_read *reads, u32 count)
{
	struct exedra_push args = {
		.size = sizeof(args), .stream = stream, .count = count, .reads = (uintptr_t)reads
	};

	return call(client, EXEDRA_PUSH, &args, "take a stream's reads");
}

int client_hasten(struct client *client, u32 stream, u64 cookie, u64 round, bool urgent)
{
	struct exedra_hasten args = { .size = sizeof(args),
				      .stream = stream,
				      .read_flags = urgent ? EXEDRA_READ_URGENT : 0,
				      .cookie = cookie,
				      .round = round };

	return call(client, EXEDRA_HASTEN, &args, "bring a read forward");
}

int client_events(struct client *client, struct exedra_event *events, u32 capacity, u64 *round)
{
	struct exedra_events args = { .size = sizeof(args),
				      .events = (uintptr_t)events,
				      .capacity = capacity };

	if (call(client, EXEDRA_EVENTS, &args, "report events"))
		return -1;
	*round = args.round;
	return (int)args.count;
}

int client_release(struct client *client, u32 stream, u64 cookie, u32 blocks)
{
	struct exedra_release args = {
		.size = sizeof(args), .stream = stream, .blocks = blocks, .cookie = cookie
	};

	return call(client, EXEDRA_RELEASE, &args, "take back blocks");
}
