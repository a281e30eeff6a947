/* SPDX-License-Identifier: GPL-2.0 */
/* Choosing a stripe unit and a partition size by the busiest disk's service time. */
#ifndef PLAN_STRIPE_UNIT_H
#define PLAN_STRIPE_UNIT_H

#include "plan/busiest.h"

/* From 16 KiB to 16 MiB, by steps of about a fifth. */
#define MAX_UNITS 40

struct unit_search {
	struct busiest models[MAX_UNITS];
	u32 count;
	double percentile;
};

struct unit_choice {
	const struct busiest *model;
	double service_s;
	u32 clients;
};

/* The stripe units within @percent of the best at every load. */
struct envelope {
	double percent;
	u64 least_bytes, most_bytes;
};

struct partition_choice {
	u32 disks, clients;
	u64 unit_bytes;
};

void unit_search_init(struct unit_search *search, const struct raid *raid,
		      const struct workload *workload, double percentile);
void unit_search_free(struct unit_search *search);

struct unit_choice unit_best(const struct unit_search *search, u32 clients);
/* For the most clients whose service fits a round. */
struct unit_choice unit_for_most_clients(const struct unit_search *search);
/* It widens @percent by whole points until some unit suits every load. */
struct envelope unit_envelope(const struct unit_search *search, u32 least_clients, u32 most_clients,
			      double percent);
/* For RAID-0 within each partition, and titles placed so that all are equally popular. */
struct partition_choice unit_best_partition(const struct raid *raid,
					    const struct workload *workload, double percentile);

#endif
