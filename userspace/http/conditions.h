/* SPDX-License-Identifier: GPL-2.0 */
/* What caches know a file by, and the conditional requests of RFC 9110 that they make with it. */
#ifndef HTTP_CONDITIONS_H
#define HTTP_CONDITIONS_H

#include <event2/http.h>

#include "engine/engine.h"

#define VALIDATOR_BYTES 64

struct validators {
	char tag[VALIDATOR_BYTES], date[VALIDATOR_BYTES];
	s64 modified_s;
};

enum condition { CONDITION_MET, CONDITION_FAILED, CONDITION_NOT_MODIFIED };

struct validators conditions_validators(const struct title_info *title, s64 now_s);
enum condition conditions_judge(const struct evkeyvalq *headers,
				const struct validators *validators);
/* Whether any If-Range lets a Range count. */
bool conditions_allow_range(const struct evkeyvalq *headers, const struct validators *validators);

#endif
