/* SPDX-License-Identifier: GPL-2.0 */
/* How many more viewers would fit, if each watched the title whose rate is nearest to the mean. */
#ifndef ENGINE_HEADROOM_H
#define ENGINE_HEADROOM_H

#include "engine/array.h"

/* It starts zeroed. */
struct typical {
	s64 id; /* zero for none */
	struct descriptor desc;
	struct sample_title title; /* is worked out when it is first needed, and for these two: */
	u32 timing_changes, lookahead_rounds;
};

/* The clerk has named title @id, and sent its descriptor if it took that for news. */
void typical_set(struct typical *typical, s64 id, const void *descriptor, size_t bytes);

struct headroom typical_headroom(struct typical *typical, struct array *array, u32 interface,
				 u32 lookahead_rounds);
void typical_free(struct typical *typical);

#endif
