/* SPDX-License-Identifier: GPL-2.0 */
/* Distributions of whole numbers. */
#ifndef PLAN_DISTRIBUTION_H
#define PLAN_DISTRIBUTION_H

#include "base/base.h"

/* chance[i] is that of the value first + i. */
struct distribution {
	double *chance;
	u32 first, count;
};

/* Always zero. */
struct distribution distribution_of_nothing(void);
void distribution_free(struct distribution *distribution);
/* Adds @times independent draws from @other to it. */
void distribution_add(struct distribution *distribution, const struct distribution *other,
		      u32 times);
double distribution_mean(const struct distribution *distribution);
double distribution_variance(const struct distribution *distribution);
double distribution_at_most(const struct distribution *distribution, u32 value);
/* Between two values, in proportion, so that it moves smoothly with the distribution. */
double distribution_quantile(const struct distribution *distribution, double fraction);
/*
 * Of the largest of @count variables in a row. Those after the first @kinds are like the last of
 * them. Each depends on the one before it, by its @correlation, as normal variables would.
 */
struct distribution distribution_largest(const struct distribution *each, const double *correlation,
					 u32 kinds, u32 count);

#endif
