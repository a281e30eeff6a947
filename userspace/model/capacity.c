// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "model/capacity.h"

/* Of a disk's fastest rate. Twice as much would carry a tenth more. */
#define POOL_ROUNDS 4
/* What is left of a link after headers, acknowledgements and retransmissions. */
#define PAYLOAD_PERCENT 90
#define BYTES_PER_MBIT 125000ULL
/* A viewer of a protected title holds at least what it plays in so many rounds. */
#define LEAST_HELD_ROUNDS 2

void capacity_set_disks(struct capacity *capacity, const struct costing *costing, u32 round_ms)
{
	u32 nr_disks = costing->nr_disks;

	capacity->nr_disks = nr_disks;
	capacity->cases = redundancy_cases(&costing->redundancy, nr_disks);
	capacity->pairs = capacity->cases > 1 && redundancy_failures(&costing->redundancy) > 1;
	for (u32 i = 0; i < nr_disks; i++)
		capacity->disk_us[i] =
			cost_capacity_us(&costing->profiles[i], costing->accounting, round_ms);
}

/*
 * A lost read's sources wait for each other, and then all but one are given back. This allows for
 * all of a round's at once, at the most that either the disks or the pool could have viewers for.
 */
static double scratch_bytes(const struct costing *costing, const struct redundancy *redundancy,
			    u32 round_ms)
{
	double by_disks = 0, by_pool = 0;

	for (u32 disk = 0; disk < costing->nr_disks && redundancy_parities(redundancy); disk++) {
		u32 members =
			redundancy_members(redundancy,
					   redundancy_group(redundancy, costing->nr_disks, disk));
		double waiting = redundancy_parities(redundancy) *
				 fdim(redundancy_stripe_pieces(redundancy, members), 1) / members;

		if (redundancy_is_gone(redundancy, disk))
			continue;
		by_disks += waiting * (double)profile_max_rate(&costing->profiles[disk]) *
			    round_ms / MS_PER_S /
			    redundancy_failure_load(redundancy, costing->nr_disks, disk);
		by_pool = fmax(by_pool, waiting / (waiting + LEAST_HELD_ROUNDS));
	}
	return fmin(by_disks, by_pool * (double)costing->pool_bytes);
}

u64 capacity_pool_bytes(const struct costing *costing, u32 round_ms)
{
	struct redundancy former = costing->redundancy;

	redundancy_parse_kind(&former, redundancy_names[former.former_kind], NULL);
	return costing->pool_bytes - (u64)scratch_bytes(costing,
							redundancy_parities(&costing->redundancy) ?
								&costing->redundancy :
								&former,
							round_ms);
}

u64 capacity_ample_buffer_bytes(const struct profile *profiles, u32 nr_disks, u32 round_ms)
{
	u64 bytes = 0;

	for (u32 i = 0; i < nr_disks; i++)
		bytes += profile_max_rate(&profiles[i]) * round_ms / MS_PER_S * POOL_ROUNDS;
	return bytes;
}

u32 capacity_link_kib(u32 mbit_per_s, u32 round_ms)
{
	u64 kib = mbit_per_s * BYTES_PER_MBIT * PAYLOAD_PERCENT / 100 * round_ms / MS_PER_S / KIB;

	return kib && kib < INT32_MAX ? kib : INT32_MAX;
}
