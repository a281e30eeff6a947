/* SPDX-License-Identifier: GPL-2.0 */
/* Holding one disk to its profile: rounds as full as admission would make them, read and timed. */
#ifndef ENGINE_TRIAL_H
#define ENGINE_TRIAL_H

#include <stdatomic.h>

#include "disk/device.h"
#include "model/cost.h"

/* Short extents try the seeks, and long ones the rates. The rounds take these sizes in turn. */
#define TRIAL_SIZES 4

struct trial_tally {
	u64 extent_bytes;
	u32 rounds, extents;
	u32 slow_extents; /* that took longer than was reserved, by more than a full seek */
	u64 reserved_ns, measured_ns;
};

struct trial {
	u32 round_ms;
	u64 allowed_ns; /* by which rotation alone may take more than was reserved */
	u32 nr_sizes;
	struct trial_tally sizes[TRIAL_SIZES], all;
	struct trial_tally worst; /* the sweep that took most of what was reserved */
	u32 late_rounds;
};

/* Only reads, and puts the drive's settings back. It fails soon after @stop is set. */
int trial_run(struct trial *trial, const struct device *device, const struct profile *profile,
	      enum accounting accounting, u32 round_ms, u32 seconds, const atomic_bool *stop);

static inline double trial_ratio(const struct trial_tally *tally)
{
	return (double)tally->measured_ns / (double)MAX(tally->reserved_ns, 1);
}

#endif
