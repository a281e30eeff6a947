// SPDX-License-Identifier: GPL-2.0
#include "base/units.h"
#include "http/range.h"

#define UNIT "bytes="
#define SPACE " \t"

/* A number too large to hold is past the end of any title, so it may saturate. */
enum range_kind range_parse(const char *header, u64 size, u64 *first_byte, u64 *end_byte)
{
	u64 first = 0, last = UINT64_MAX;
	bool has_first, has_last;

	*first_byte = 0;
	*end_byte = size;
	if (!header || strncasecmp(header, UNIT, strlen(UNIT)))
		return RANGE_WHOLE;
	header += strlen(UNIT);
	header += strspn(header, SPACE);
	has_first = take_number(&header, &first);
	if (*header++ != '-')
		return RANGE_WHOLE;
	has_last = take_number(&header, &last);
	/* Several ranges would each need a reservation. */
	if (header[strspn(header, SPACE)] || (!has_first && !has_last) || last < first)
		return RANGE_WHOLE;

	if (has_first ? first >= size : !last)
		return RANGE_UNSATISFIABLE;
	*first_byte = has_first ? first : size - MIN(last, size);
	*end_byte = has_first ? MIN(last, size - 1) + 1 : size;
	return RANGE_PART;
}
