/* SPDX-License-Identifier: GPL-2.0 */
/* Shenoy and Vin's model of the busiest disk of a RAID array, under VBR clients. */
#ifndef PLAN_BUSIEST_H
#define PLAN_BUSIEST_H

#include "model/profile.h"
#include "plan/distribution.h"
#include "sim/workload.h"

enum raid_mode { RAID_0, RAID_5, RAID_5_DEGRADED };

struct raid {
	u32 mode;
	u32 disks;
	u32 parity_group; /* divides @disks */
	u32 round_seconds;
	const struct profile *profile;
	u64 bytes_per_s;
};

/* What one client of each title asks of each kind of disk in a round. */
struct busiest {
	struct raid raid;
	u64 unit_bytes;
	u32 titles, kinds;
	struct distribution *blocks; /* by title, then by kind */
	double *covariance; /* likewise: with the disk before it */
};

void busiest_init(struct busiest *model, const struct raid *raid, const struct workload *workload,
		  u64 unit_bytes);
void busiest_free(struct busiest *model);
/* The blocks that the busiest disk reads in a round, when @clients take the titles in turn. */
struct distribution busiest_blocks(const struct busiest *model, u32 clients);
/* What a sweep of so many blocks takes. */
double busiest_sweep_s(const struct busiest *model, double blocks);
/* The busiest disk's service time is under this in @percentile of rounds. Zero gives its mean. */
double busiest_service_s(const struct busiest *model, u32 clients, double percentile);

#endif
