// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "libexedra.h"

static int set_up(struct exedra_client *client)
{
	void *map;

	if (ioctl(client->fd, EXEDRA_SETUP, &client->setup))
		return -1;
	map = mmap(NULL, client->setup.map_bytes, PROT_READ, MAP_SHARED, client->fd, 0);
	if (map == MAP_FAILED)
		return -1;
	client->pool = map;
	client->chain = (const uint32_t *)(client->pool + client->setup.chain_offset);
	return 0;
}

/* Only exedra_map_writable() needs the right to write. */
static int open_device(void)
{
	int fd = open(EXEDRA_DEVICE, O_RDWR | O_CLOEXEC);

	return fd >= 0 ? fd : open(EXEDRA_DEVICE, O_RDONLY | O_CLOEXEC);
}

int exedra_open(struct exedra_client *client, uint64_t round_ns, uint32_t block_bytes,
		uint32_t pool_blocks)
{
	int reason;

	*client = (struct exedra_client){
		.fd = open_device(),
		.setup = { .size = sizeof(client->setup),
			   .round_ns = round_ns,
			   .block_bytes = block_bytes,
			   .pool_blocks = pool_blocks },
	};
	if (client->fd < 0)
		return -1;
	if (!set_up(client))
		return 0;
	reason = errno;
	exedra_close(client);
	errno = reason;
	return -1;
}

void exedra_close(struct exedra_client *client)
{
	if (client->pool)
		munmap((void *)client->pool, client->setup.map_bytes);
	close(client->fd);
}

int exedra_add_disk(struct exedra_client *client, int fd, uint32_t access_ns, uint64_t bytes_per_s,
		    uint32_t *disk)
{
	struct exedra_disk_add args = {
		.size = sizeof(args), .fd = fd, .access_ns = access_ns, .bytes_per_s = bytes_per_s
	};

	if (ioctl(client->fd, EXEDRA_DISK_ADD, &args))
		return -1;
	*disk = args.disk;
	return 0;
}

int exedra_get_disk_stats(struct exedra_client *client, uint32_t disk,
			  struct exedra_disk_stats *stats)
{
	*stats = (struct exedra_disk_stats){ .size = sizeof(*stats), .disk = disk };
	return ioctl(client->fd, EXEDRA_DISK_STATS, stats);
}

int exedra_change_disk(struct exedra_client *client, unsigned long number, uint32_t disk)
{
	struct exedra_disk_id args = { .size = sizeof(args), .disk = disk };

	return ioctl(client->fd, number, &args);
}

int exedra_group_disk(struct exedra_client *client, uint32_t disk, uint32_t group, uint32_t losses)
{
	struct exedra_disk_group args = {
		.size = sizeof(args), .disk = disk, .group = group, .losses = losses
	};

	return ioctl(client->fd, EXEDRA_DISK_GROUP, &args);
}

uint8_t *exedra_map_writable(struct exedra_client *client)
{
	struct exedra_unprotect args = { .size = sizeof(args) };
	void *map;

	if (ioctl(client->fd, EXEDRA_UNPROTECT, &args))
		return NULL;
	map = mmap(NULL, client->setup.chain_offset, PROT_READ | PROT_WRITE, MAP_SHARED, client->fd,
		   0);
	return map == MAP_FAILED ? NULL : map;
}

void exedra_unmap_writable(struct exedra_client *client, uint8_t *blocks)
{
	if (blocks)
		munmap(blocks, client->setup.chain_offset);
}

int exedra_open_stream(struct exedra_client *client, uint32_t *stream)
{
	struct exedra_stream_id args = { .size = sizeof(args) };

	if (ioctl(client->fd, EXEDRA_STREAM_OPEN, &args))
		return -1;
	*stream = args.stream;
	return 0;
}

int exedra_close_stream(struct exedra_client *client, uint32_t stream)
{
	struct exedra_stream_id args = { .size = sizeof(args), .stream = stream };

	return ioctl(client->fd, EXEDRA_STREAM_CLOSE, &args);
}

int exedra_push_reads(struct exedra_client *client, uint32_t stream,
		      const struct exedra_read *reads, uint32_t count)
{
	struct exedra_push args = {
		.size = sizeof(args), .stream = stream, .count = count, .reads = (uintptr_t)reads
	};

	return ioctl(client->fd, EXEDRA_PUSH, &args);
}

int exedra_hasten_read(struct exedra_client *client, uint32_t stream, uint64_t cookie,
		       uint64_t round, bool urgent)
{
	struct exedra_hasten args = { .size = sizeof(args),
				      .stream = stream,
				      .read_flags = urgent ? EXEDRA_READ_URGENT : 0,
				      .cookie = cookie,
				      .round = round };

	return ioctl(client->fd, EXEDRA_HASTEN, &args);
}

int exedra_collect(struct exedra_client *client, struct exedra_event *events, uint32_t capacity,
		   uint64_t *round)
{
	struct exedra_events args = { .size = sizeof(args),
				      .events = (uintptr_t)events,
				      .capacity = capacity };

	if (ioctl(client->fd, EXEDRA_EVENTS, &args))
		return -1;
	*round = args.round;
	return (int)args.count;
}

int exedra_release_blocks(struct exedra_client *client, uint32_t stream, uint64_t cookie,
			  uint32_t blocks)
{
	struct exedra_release args = {
		.size = sizeof(args), .stream = stream, .blocks = blocks, .cookie = cookie
	};

	return ioctl(client->fd, EXEDRA_RELEASE, &args);
}
