/* SPDX-License-Identifier: GPL-2.0 */
/* The Range header, as RFC 9110 section 14 gives it. */
#ifndef HTTP_RANGE_H
#define HTTP_RANGE_H

#include "base/base.h"

enum range_kind {
	RANGE_WHOLE, /* none, or one that a server may ignore */
	RANGE_PART,
	RANGE_UNSATISFIABLE,
};

enum range_kind range_parse(const char *header, u64 size, u64 *first_byte, u64 *end_byte);

#endif
