/* SPDX-License-Identifier: GPL-2.0 */
/* What the user wants of an array, and which of two offers is nearer to it. */
#ifndef PLAN_GOAL_H
#define PLAN_GOAL_H

#include <jansson.h>

#include "base/base.h"

enum aim { AIM_VIEWERS, AIM_MEMORY, AIM_DELAY, AIM_COST };

extern const char *const aim_names[];

struct goal {
	u32 aim;
	/* Limits; zero for none. */
	u32 viewers;
	double memory_bytes, delay_s;
	double disk_price, gib_price;
};

struct offer {
	double viewers, memory_bytes, delay_s;
	u32 disks;
};

double goal_cost_per_viewer(const struct goal *goal, const struct offer *offer);
bool goal_lacks_memory(const struct goal *goal, const struct offer *offer);
bool goal_is_met(const struct goal *goal, const struct offer *offer);
/* One that meets the limits beats one that does not. Of two that do not, the nearer to the memory wins, or else the larger. */
bool goal_prefers(const struct goal *goal, const struct offer *offer, const struct offer *other);
json_t *goal_report(const struct goal *goal, const struct offer *offer);

#endif
