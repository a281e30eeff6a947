// SPDX-License-Identifier: GPL-2.0
#include <exedra.h>

#include "admission/footprint.h"

#define LOAN_PARTS_OF_POOL 4
#define LEAST_LOAN_STRIDES 4
/* The daemon, its helpers and their libraries. */
#define PROGRAM_BYTES (48 * MIB)
/* The page tables, and the module's and the daemon's records of each block. */
#define BOOKKEEPING_PARTS_OF_POOL 100
/* A stream, and the kernel's objects for its connection: see "What a stream costs" in the manual. */
#define STREAM_BYTES (24 * KIB)
/* A socket holds about so much of its title, with what is on the wire. */
#define SOCKET_MS 650

u32 footprint_loan_blocks(u32 pool_blocks, u32 stride_blocks)
{
	return MAX(pool_blocks / LOAN_PARTS_OF_POOL, LEAST_LOAN_STRIDES * stride_blocks);
}

u32 footprint_spare_blocks(const struct redundancy *redundancy, u32 nr_disks, u32 stride_blocks)
{
	u32 failures = MAX(redundancy_kind_failures(redundancy->kind),
			   redundancy_kind_failures(redundancy->former_kind));
	u64 blocks = MAX_DISKS;

	for (u32 disk = 0; disk < nr_disks;
	     disk += redundancy_group(redundancy, nr_disks, disk).count)
		blocks += (u64)EXEDRA_MAX_STUCK_READS * stride_blocks * failures;
	return MIN(blocks, EXEDRA_MAX_POOL_BLOCKS);
}

u64 footprint_idle_bytes(const struct costing *costing, u32 stride_blocks)
{
	u64 blocks = costing->pool_bytes / BLOCK_BYTES, bytes;

	blocks +=
		footprint_loan_blocks(blocks, stride_blocks) +
		(u64)footprint_spare_blocks(&costing->redundancy, costing->nr_disks, stride_blocks);
	bytes = blocks * BLOCK_BYTES;
	return PROGRAM_BYTES + bytes + bytes / BOOKKEEPING_PARTS_OF_POOL;
}

u64 footprint_viewer_bytes(const struct descriptor *desc, const struct demand *demand)
{
	u64 rounds = desc->sequence.rounds;
	u64 title = (desc->blocks + (u64)desc->parity_blocks) * sizeof(*desc->checksums) +
		    rounds * (sizeof(*desc->sequence.round_bytes) + sizeof(*desc->round_end)) +
		    (desc->nr_pieces + (u64)desc->nr_whole_pieces) * sizeof(*desc->pieces);
	u64 price =
		demand->nr_steps * sizeof(*demand->steps) +
		demand->nr_charges * sizeof(*demand->charges) +
		demand->rounds * (sizeof(*demand->buffer_blocks) + sizeof(*demand->network_kib));

	return STREAM_BYTES + title + price + desc->bytes / rounds * SOCKET_MS / desc->round_ms;
}
