/* SPDX-License-Identifier: GPL-2.0 */
/* A workload as "exedra add" would store it, and what watching each title needs. */
#ifndef SIM_LIBRARY_H
#define SIM_LIBRARY_H

#include "sim/scenario.h"

struct stored_title {
	const char *name;
	u32 first_disk; /* of its partition */
	struct descriptor desc;
	struct descriptor cut; /* into the reads that serving would choose */
	struct striping striping; /* never "auto" */
	struct playback playback;
	struct demand demand;
	struct need need; /* empty for the papers, which know no seats */
};

struct library {
	struct stored_title *titles;
	u32 count;
};

/* A disk's size is no limit. Free @library even on failure. */
int library_fill(struct library *library, const struct scenario *scenario);
void library_free(struct library *library);
/* The part of the fullest disk that the titles take, which may be over 1. */
double library_space_used(const struct library *library, const struct scenario *scenario);
/* A title stands for many, so it lies all over the part of a disk that is in use, as often as it takes. */
void library_spread(struct share *share, u32 stride_blocks, u32 disk_strides, u64 seed);
/* The part of what the titles take of the disks that is their own bytes. */
double library_space_usable(const struct library *library);

#endif
