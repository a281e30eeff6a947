/* SPDX-License-Identifier: GPL-2.0 */
/* Which title the next viewer asks for. */
#ifndef SIM_POPULARITY_H
#define SIM_POPULARITY_H

#include "base/random.h"

#define DAY_SECONDS 86400

struct popularity {
	u32 titles;
	bool zipf; /* otherwise they are taken in turn */
	u32 shifting; /* so many of the most popular are in the reverse order at midday */
	double *total; /* the chance of each title or one before it, at midnight */
};

void popularity_init(struct popularity *popularity, u32 titles, double exponent, u32 shifting);
void popularity_free(struct popularity *popularity);
/* At midnight. */
double popularity_of(const struct popularity *popularity, u32 title);
/* For the @turn-th viewer, who comes at @seconds after a midnight. */
u32 popularity_draw(const struct popularity *popularity, struct random *random, u32 turn,
		    double seconds);

#endif
