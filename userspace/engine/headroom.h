/* SPDX-License-Identifier: GPL-2.0 */
/* How many more viewers would fit, if each watched the title whose rate is nearest to the mean. */
#ifndef ENGINE_HEADROOM_H
#define ENGINE_HEADROOM_H

#include "engine/array.h"

/* It starts zeroed. */
struct typical {
	struct sample_title title;
	struct catalogue_totals totals; /* as they are now */
	/* What it was chosen by. */
	struct catalogue_totals chosen_totals;
	u32 timing_changes, lookahead_rounds;
};

struct headroom typical_headroom(struct typical *typical, struct array *array, u32 interface,
				 u32 lookahead_rounds);
void typical_free(struct typical *typical);

#endif
