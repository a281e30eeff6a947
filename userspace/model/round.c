// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/units.h"
#include "model/descriptor.h"
#include "model/round.h"

int round_parse(const char *text, bool served, u32 *round_ms)
{
	double least_ms = served ? LEAST_SERVED_ROUND_MS : LEAST_ROUND_MS;
	double most_ms = served ? MOST_SERVED_ROUND_MS : MAX_ROUND_MS;
	double seconds = (double)DEFAULT_ROUND_MS / MS_PER_S;

	if (parse_real("--round", text, least_ms / MS_PER_S, most_ms / MS_PER_S, &seconds))
		return -1;
	*round_ms = lround(seconds * MS_PER_S);
	return 0;
}
