/* SPDX-License-Identifier: GPL-2.0 */
/* The titles that simulated viewers ask for, in turn. */
#ifndef SIM_WORKLOAD_H
#define SIM_WORKLOAD_H

#include "media/trace.h"

#define CLIP_SECONDS 1800

struct workload {
	struct workload_title {
		const char *name;
		struct sequence sequence;
	} * titles;
	u32 count;
	u32 round_ms; /* of those that are added from now on; zero stands for the default */
};

/* Stand-ins for the papers' clips: "mixed" for all six, or one by its name. */
int workload_add_clips(struct workload *workload, const char *name, u32 seconds, u32 seed);
/* A trace if it is text, and otherwise media. */
int workload_add_file(struct workload *workload, const char *path,
		      const struct trace_format *format);
void workload_free(struct workload *workload);

#endif
