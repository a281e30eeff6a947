/* SPDX-License-Identifier: GPL-2.0 */
/*
 * /dev/exedra as function calls. Each returns -1 with errno on failure, and
 * <exedra.h> describes the structures. The library needs only libc.
 */
#ifndef LIBEXEDRA_H
#define LIBEXEDRA_H

#include <exedra.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EXEDRA_DEVICE "/dev/exedra"

/* One array: a clock, a pool, disks and streams. Read its fields, and change none. */
struct exedra_client {
	int fd; /* readable when a read has ended or a round has begun */
	struct exedra_setup setup;
	const uint8_t *pool;
	const uint32_t *chain; /* for each block, the next of the same read */
};

/* Pins and maps the pool, and starts the clock. If it is the device that fails to open, fd is -1. */
int exedra_open(struct exedra_client *client, uint64_t round_ns, uint32_t block_bytes,
		uint32_t pool_blocks);
void exedra_close(struct exedra_client *client);

/* @fd is a block device that is open for reading, and may be closed afterwards. */
int exedra_add_disk(struct exedra_client *client, int fd, uint32_t access_ns, uint64_t bytes_per_s,
		    uint32_t *disk);
int exedra_get_disk_stats(struct exedra_client *client, uint32_t disk,
			  struct exedra_disk_stats *stats);
/* @number is EXEDRA_DISK_BYPASS, EXEDRA_DISK_STAND_BY, EXEDRA_DISK_RESTORE or EXEDRA_DISK_REMOVE. */
int exedra_change_disk(struct exedra_client *client, unsigned long number, uint32_t disk);

int exedra_group_disk(struct exedra_client *client, uint32_t disk, uint32_t group, uint32_t losses);

/* Maps the pool's blocks once more, for writing; or returns NULL. Unmap them before exedra_close(). */
uint8_t *exedra_map_writable(struct exedra_client *client);
void exedra_unmap_writable(struct exedra_client *client, uint8_t *blocks);

int exedra_open_stream(struct exedra_client *client, uint32_t *stream);
int exedra_close_stream(struct exedra_client *client, uint32_t stream);
int exedra_push_reads(struct exedra_client *client, uint32_t stream,
		      const struct exedra_read *reads, uint32_t count);
int exedra_hasten_read(struct exedra_client *client, uint32_t stream, uint64_t cookie,
		       uint64_t round, bool urgent);
/* Does not wait. Returns how many events it stored, and sets @round to the current one. */
int exedra_collect(struct exedra_client *client, struct exedra_event *events, uint32_t capacity,
		   uint64_t *round);
/* From the head of a read's chain, which must have been followed first. */
int exedra_release_blocks(struct exedra_client *client, uint32_t stream, uint64_t cookie,
			  uint32_t blocks);

static inline const uint8_t *exedra_block(const struct exedra_client *client, uint32_t block)
{
	return client->pool + (size_t)block * client->setup.block_bytes;
}

/* Times are of CLOCK_MONOTONIC. */
static inline uint64_t exedra_round_start_ns(const struct exedra_client *client, uint64_t round)
{
	return client->setup.epoch_ns + round * client->setup.round_ns;
}

static inline uint64_t exedra_round_at(const struct exedra_client *client, uint64_t time_ns)
{
	return (time_ns - client->setup.epoch_ns) / client->setup.round_ns;
}

#ifdef __cplusplus
}
#endif

#endif
