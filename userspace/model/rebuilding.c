// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "model/rebuilding.h"

static double bytes_per_s(const struct costing *costing, u32 round_ms, u32 disk)
{
	return cost_requests_per_round(&costing->profiles[disk], costing->accounting, round_ms,
				       REBUILD_READ_BYTES) *
	       REBUILD_READ_BYTES * MS_PER_S / round_ms;
}

/* Each disk gives sources in proportion to what it holds. The new disk has all its time to write. */
double rebuilding_rate(const struct costing *costing, u32 round_ms, const u64 *used_blocks,
		       u32 disk, double part)
{
	const struct redundancy *redundancy = &costing->redundancy;
	struct disk_range group = redundancy_group(redundancy, costing->nr_disks, disk);
	u32 sources =
		MAX(redundancy_stripe_pieces(redundancy, redundancy_members(redundancy, group)), 1);
	double rate = bytes_per_s(costing, round_ms, disk), all = 0;

	for_each_disk(other, group)
		all += other == disk ? 0 : (double)used_blocks[other];
	for_each_disk(other, group)
		if (other != disk && used_blocks[other])
			rate = fmin(rate,
				    part * bytes_per_s(costing, round_ms, other) /
					    fmin(sources * (double)used_blocks[other] / all, 1));
	return rate;
}
