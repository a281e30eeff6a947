/* SPDX-License-Identifier: GPL-2.0 */
/* The recordings that the catalogue has, and the recorders that are at work on them. */
#ifndef ENGINE_RECORDINGS_H
#define ENGINE_RECORDINGS_H

#include <jansson.h>

#include "engine/clerk.h"
#include "store/recordings.h"

struct recordings {
	LIST_HEAD(, recorder) recorders;
	struct recording *stored; /* as the clerk last said */
	u32 nr_stored;
	u64 refused;
};

/* The answer comes before that to any later question. */
void recordings_refresh(struct recordings *recordings, struct clerk *clerk);
void recordings_report(const struct recordings *recordings, json_t *report);
/* Every recorder must have been ended. */
void recordings_free(struct recordings *recordings);

#endif
