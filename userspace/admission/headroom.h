/* SPDX-License-Identifier: GPL-2.0 */
/* An estimate of how many more viewers of one title would be admitted. */
#ifndef ADMISSION_HEADROOM_H
#define ADMISSION_HEADROOM_H

#include "admission/seats.h"

struct headroom {
	u32 streams; /* zero only if the next would be refused */
	u32 streams_if_idle;
	enum resource lacking; /* for want of which the next would be refused, if it would */
};

/* The title by which headroom is counted. It outlives the descriptor that it was made from. */
struct sample_title {
	struct demand demand;
	struct need need;
	u32 starts;
};

void sample_title_init(struct sample_title *title, const struct descriptor *desc,
		       const struct costing *costing, const struct capacity *capacity,
		       u32 lookahead_rounds);
void sample_title_free(struct sample_title *title);
/* How many viewers of one title the disks of an idle node carry, with the default margin. */
u32 headroom_of_disks(const struct descriptor *desc, const struct costing *costing);
/* It tries one admission, and leaves the reservations as they were. */
struct headroom headroom_estimate(struct seats *seats, const struct sample_title *title,
				  u32 interface);

#endif
