/* SPDX-License-Identifier: GPL-2.0 */
/* Zimmermann and Ghandeharizadeh's analysis of unlike disks, for clients of one constant rate. */
#ifndef PLAN_UNLIKE_H
#define PLAN_UNLIKE_H

#include "model/mix.h"
#include "plan/goal.h"

struct unlike {
	const struct mix *mix;
	double client_bytes_per_s;
	double slowest_shares; /* merging's logical disks on each slowest disk; zero searches */
	const struct goal *goal;
};

/* The best configuration of "grouping", "staggered" and "merging"; null where none works. */
json_t *unlike_report(const struct unlike *unlike);

#endif
