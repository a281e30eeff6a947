/* SPDX-License-Identifier: GPL-2.0 */
/* cmocka, beside the project's own fail(). */
#ifndef SELFTESTS_UNIT_H
#define SELFTESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>
#undef fail

#include "base/error.h"

#define assert_refused(result, words) \
	do { \
		assert_int_equal(result, -1); \
		assert_string_equal(strstr(error_message(), words) ? words : error_message(), \
				    words); \
	} while (0)

#endif
