/* SPDX-License-Identifier: GPL-2.0 */
/* /dev/exedra as function calls. Each returns -1 with errno and a message on failure. */
#ifndef KERNEL_CLIENT_H
#define KERNEL_CLIENT_H

#include <exedra.h>

#include "base/base.h"

struct client {
	int fd;
	struct exedra_setup setup;
	const u8 *pool;
	const u32 *chain;
};

int client_open(struct client *client, u64 round_ns, u32 block_bytes, u32 pool_blocks);
void client_close(struct client *client);
int client_add_disk(struct client *client, int fd, u32 access_ns, u64 bytes_per_s, u32 *disk);
int client_disk_stats(struct client *client, u32 disk, struct exedra_disk_stats *stats);
/* @number is EXEDRA_DISK_BYPASS, EXEDRA_DISK_RESTORE or EXEDRA_DISK_REMOVE. */
int client_change_disk(struct client *client, unsigned long number, u32 disk);
int client_open_stream(struct client *client, u32 *stream);
int client_close_stream(struct client *client, u32 stream);
int client_push(struct client *client, u32 stream, const struct exedra_read *reads, u32 count);
int client_hasten(struct client *client, u32 stream, u64 cookie, u64 round, bool urgent);
/* Returns how many events it stored. */
int client_events(struct client *client, struct exedra_event *events, u32 capacity, u64 *round);
int client_release(struct client *client, u32 stream, u64 cookie, u32 blocks);

static inline const u8 *client_block(const struct client *client, u32 block)
{
	return client->pool + (size_t)block * client->setup.block_bytes;
}

static inline u64 client_round_start_ns(const struct client *client, u64 round)
{
	return client->setup.epoch_ns + round * client->setup.round_ns;
}

static inline u64 client_round_at(const struct client *client, u64 monotonic)
{
	return (monotonic - client->setup.epoch_ns) / client->setup.round_ns;
}

#endif
