/* SPDX-License-Identifier: GPL-2.0 */
/* A workload as "exedra add" would store it, and what watching each title needs. */
#ifndef SIM_SHELF_H
#define SIM_SHELF_H

#include "sim/scenario.h"

struct shelved {
	const char *name;
	u32 first_disk; /* of its partition */
	struct descriptor desc;
	struct striping striping; /* never "auto" */
	struct playback playback;
	struct demand demand;
};

struct shelf {
	struct shelved *titles;
	u32 count;
};

/* A disk's size is no limit. Free @shelf even on failure. */
int shelf_fill(struct shelf *shelf, const struct scenario *scenario);
void shelf_free(struct shelf *shelf);
/* The part of the fullest disk that the titles take, which may be over 1. */
double shelf_space_used(const struct shelf *shelf, const struct scenario *scenario);

#endif
