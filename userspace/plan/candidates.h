/* SPDX-License-Identifier: GPL-2.0 */
/* Trying settings for "exedra format" in the simulator, under more demand than the disks can meet. */
#ifndef PLAN_CANDIDATES_H
#define PLAN_CANDIDATES_H

#include "plan/goal.h"
#include "sim/scenario.h"

struct candidates {
	const struct scenario *base;
	const char *const *settings; /* that made it */
	const struct goal *goal;
	u64 unit_bytes; /* the best for fixed-grain striping */
	u32 partition_disks; /* a size worth trying */
};

/* An array of those that can store the titles, the best first. NULL if there is none. */
json_t *candidates_try(const struct candidates *candidates);

#endif
