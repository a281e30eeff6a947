// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "sim/popularity.h"

/* Zipf's law: the title of rank i is asked for in proportion to i ^ -exponent. */
void popularity_init(struct popularity *popularity, u32 titles, double exponent, u32 shifting)
{
	double *total = allocate(titles, sizeof(*total)), sum = 0;

	for (u32 i = 0; i < titles; i++) {
		sum += pow(i + 1, -exponent);
		total[i] = sum;
	}
	for (u32 i = 0; i < titles; i++)
		total[i] /= sum;
	*popularity = (struct popularity){ titles, exponent > 0, MIN(shifting, titles), total };
}

void popularity_free(struct popularity *popularity)
{
	free(popularity->total);
}

double popularity_of(const struct popularity *popularity, u32 title)
{
	return popularity->total[title] - (title ? popularity->total[title - 1] : 0);
}

u32 popularity_draw(const struct popularity *popularity, struct random *random, u32 turn,
		    double seconds)
{
	double towards_midday = 1 - fabs(2 * fmod(seconds / DAY_SECONDS + 1, 1) - 1), chance;
	u32 low = 0, high = popularity->titles - 1;

	if (!popularity->zipf)
		return turn % popularity->titles;
	chance = random_fraction(random);
	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (popularity->total[middle] > chance)
			high = middle;
		else
			low = middle + 1;
	}
	if (random_fraction(random) < towards_midday && low < popularity->shifting)
		return popularity->shifting - 1 - low;
	return low;
}
