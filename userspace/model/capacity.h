/* SPDX-License-Identifier: GPL-2.0 */
/* How much of each resource a round has. */
#ifndef MODEL_CAPACITY_H
#define MODEL_CAPACITY_H

#include "base/request.h"
#include "model/demand.h"

#define MIN_POOL_BYTES MIB
#define MAX_POOL_BYTES (512 * GIB)
#define MAX_MBIT_PER_S 10000000

/* Each is at most INT32_MAX, so a sum of two cannot wrap. */
struct capacity {
	u32 nr_disks;
	u32 cases; /* for each disk: one for the failure of each disk of its group */
	u32 disk_us[MAX_DISKS];
	u32 buffer_blocks;
	u32 nr_interfaces;
	u32 network_kib[MAX_INTERFACES];
	bool pairs; /* two of those cases may come together */
};

void capacity_set_disks(struct capacity *capacity, const struct costing *costing, u32 round_ms);
/* What bookings may have of the pool. The rest is kept for the units that lost reads are made of. */
u64 capacity_pool_bytes(const struct costing *costing, u32 round_ms);
/* A pool that runs out no sooner than the disks do. */
u64 capacity_ample_buffer_bytes(const struct profile *profiles, u32 nr_disks, u32 round_ms);
/* A speed of zero is no limit. */
u32 capacity_link_kib(u32 mbit_per_s, u32 round_ms);

#endif
