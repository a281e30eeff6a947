/* SPDX-License-Identifier: GPL-2.0 */
/* The small languages within a DASH manifest's attributes. A NULL text leaves the result as it is. */
#ifndef MEDIA_DASH_VALUES_H
#define MEDIA_DASH_VALUES_H

#include "media/manifest.h"

/* What a template's identifiers stand for. */
struct template_values {
	const char *id;
	u64 bandwidth, number, time;
};

int dash_number(const char *text, u64 *number);
/* As XML Schema writes one, such as PT1H2M3.5S. */
int dash_duration(const char *text, u64 *us);
/* FIRST-LAST, or FIRST- for all the rest. */
int dash_range(const char *text, struct reference *reference);
/* NULL comes with a message. The caller frees it. */
char *dash_expand(const char *template, const struct template_values *values);

#endif
