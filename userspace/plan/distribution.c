// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "plan/distribution.h"

#define NEGLIGIBLE 1e-13
#define FAR_SIGMAS 8.0
#define BISECTIONS 40
#define INTEGRATION_STEPS 48
#define MOST_CORRELATION 0.9999

struct distribution distribution_of_nothing(void)
{
	return (struct distribution){ duplicate(&(double){ 1 }, 1, sizeof(double)), 0, 1 };
}

void distribution_free(struct distribution *distribution)
{
	free(distribution->chance);
}

static void convolve(struct distribution *into, const struct distribution *other)
{
	u32 count = into->count + other->count - 1, skipped = 0;
	double *chance = allocate(count, sizeof(*chance));

	for (u32 i = 0; i < into->count; i++)
		for (u32 j = 0; j < other->count; j++)
			chance[i + j] += into->chance[i] * other->chance[j];
	while (count > 1 && chance[count - 1] < NEGLIGIBLE)
		count--;
	while (skipped + 1 < count && chance[skipped] < NEGLIGIBLE)
		skipped++;
	memmove(chance, chance + skipped, (count - skipped) * sizeof(*chance));
	free(into->chance);
	*into = (struct distribution){ chance, into->first + other->first + skipped,
				       count - skipped };
}

void distribution_add(struct distribution *distribution, const struct distribution *other,
		      u32 times)
{
	struct distribution doubled = distribution_of_nothing();

	convolve(&doubled, other);
	for (; times; times /= 2) {
		if (times % 2)
			convolve(distribution, &doubled);
		if (times > 1)
			convolve(&doubled, &doubled);
	}
	distribution_free(&doubled);
}

double distribution_mean(const struct distribution *distribution)
{
	double mean = 0;

	for (u32 i = 0; i < distribution->count; i++)
		mean += distribution->chance[i] * (distribution->first + i);
	return mean;
}

double distribution_variance(const struct distribution *distribution)
{
	double mean = distribution_mean(distribution), variance = 0;

	for (u32 i = 0; i < distribution->count; i++)
		variance += distribution->chance[i] * pow(distribution->first + i - mean, 2);
	return variance;
}

double distribution_at_most(const struct distribution *distribution, u32 value)
{
	double sum = 0;

	for (u32 i = 0; i < distribution->count && distribution->first + i <= value; i++)
		sum += distribution->chance[i];
	return MIN(sum, 1);
}

double distribution_quantile(const struct distribution *distribution, double fraction)
{
	u32 i = 0;

	for (; i + 1 < distribution->count && fraction > distribution->chance[i]; i++)
		fraction -= distribution->chance[i];
	return fdim(distribution->first + i +
			    MIN(fraction / MAX(distribution->chance[i], NEGLIGIBLE), 1),
		    0.5);
}

static double normal_below(double z)
{
	return erfc(-z / M_SQRT2) / 2;
}

static double normal_quantile(double fraction)
{
	double low = -FAR_SIGMAS, high = FAR_SIGMAS;

	for (int i = 0; i < BISECTIONS; i++)
		*(normal_below((low + high) / 2) < fraction ? &low : &high) = (low + high) / 2;
	return low;
}

/*
 * The chance that a variable is under a limit if the one before it is, given the chance that
 * each is alone. Plackett's formula: the joint density, integrated over the correlation.
 */
static double follows(double before, double own, double correlation)
{
	double h = normal_quantile(before), k = normal_quantile(own), both = before * own;
	double step = asin(MAX(MIN(correlation, MOST_CORRELATION), -MOST_CORRELATION)) /
		      INTEGRATION_STEPS;

	for (int i = 0; i < INTEGRATION_STEPS; i++) {
		double angle = (i + 0.5) * step;

		both += exp(-(h * h + k * k - 2 * h * k * sin(angle)) / (2 * pow(cos(angle), 2))) *
			step / (2 * M_PI);
	}
	return MIN(fdim(both, 0) / before, 1);
}

static double all_at_most(const struct distribution *each, const double *correlation, u32 kinds,
			  u32 count, u32 value)
{
	double before = distribution_at_most(each, value), all = before;

	for (u32 i = 1; i <= kinds && i < count && all > NEGLIGIBLE; i++) {
		u32 kind = MIN(i, kinds - 1);
		double own = distribution_at_most(&each[kind], value);

		all *= pow(follows(before, own, correlation[kind]), i < kinds ? 1 : count - kinds);
		before = own;
	}
	return all;
}

struct distribution distribution_largest(const struct distribution *each, const double *correlation,
					 u32 kinds, u32 count)
{
	struct distribution largest = {};
	double below = 0;
	u32 end = 0;

	for (u32 i = 0; i < kinds; i++) {
		largest.first = MAX(largest.first, each[i].first);
		end = MAX(end, each[i].first + each[i].count);
	}
	largest.count = end - largest.first;
	largest.chance = allocate(largest.count, sizeof(double));
	for (u32 i = 0; i < largest.count; i++) {
		largest.chance[i] =
			fdim(all_at_most(each, correlation, kinds, count, largest.first + i),
			     below);
		below += largest.chance[i];
	}
	return largest;
}
