// SPDX-License-Identifier: GPL-2.0
#include <stdatomic.h>

#include "engine/checking.h"
#include "model/checksum.h"

/* Fewer are checked in less time than a thread takes to wake. */
#define LEAST_PART_BLOCKS 16
/* With several parts for each, a thread that starts late still finds some. */
#define PARTS_PER_THREAD 8

struct check {
	const struct exedra_client *client;
	const u32 *checksums;
	u32 blocks, part_blocks;
	u32 first_pool_block[MAX_CREW_THREADS * PARTS_PER_THREAD]; /* of each part */
	atomic_bool damaged;
	_Atomic u64 spent_ns;
};

static void check_part(void *context, u32 part)
{
	struct check *check = context;
	const struct exedra_client *client = check->client;
	u32 first = part * check->part_blocks, end = MIN(first + check->part_blocks, check->blocks);
	u32 block = check->first_pool_block[part];
	u64 start_ns = monotonic_ns();

	for (u32 i = first; i < end; i++, block = client->chain[block])
		if (block_checksum(exedra_block(client, block)) != check->checksums[i])
			check->damaged = true;
	check->spent_ns += monotonic_ns() - start_ns;
}

bool checking_is_intact(struct crew *crew, const struct exedra_client *client, u32 pool_block,
			const u32 *checksums, u32 blocks, u64 *spent_ns)
{
	u32 most_parts = crew_threads(crew) > 1 ? crew_threads(crew) * PARTS_PER_THREAD : 1;
	struct check check = { client, checksums, blocks,
			       MAX(div_round_up(blocks, most_parts), LEAST_PART_BLOCKS) };
	u32 parts = div_round_up(blocks, check.part_blocks);

	for (u32 part = 0; part < parts; part++) {
		for (u32 i = 0; part && i < check.part_blocks; i++)
			pool_block = client->chain[pool_block];
		check.first_pool_block[part] = pool_block;
	}
	crew_run(crew, check_part, &check, parts);
	*spent_ns += check.spent_ns;
	return !check.damaged;
}
