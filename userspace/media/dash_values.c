// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>

#include "base/error.h"
#include "media/dash_values.h"

#define DIGITS "0123456789"
/* So no sum of two overflows. */
#define MOST_DIGITS 18
#define MOST_WIDTH 64
#define MOST_URI_BYTES 8192

int dash_number(const char *text, u64 *number)
{
	if (!text)
		return 0;
	if (!*text || text[strspn(text, DIGITS)] || strlen(text) > MOST_DIGITS)
		return fail("'%.40s' is not a whole number of up to %d digits", text, MOST_DIGITS);
	*number = strtoull(text, NULL, 10);
	return 0;
}

/* Zero for no unit. A year and a month have no one length, but packagers write them as zero. */
static double seconds_of(char unit, bool in_time)
{
	static const struct {
		char unit;
		bool in_time;
		double seconds;
	} units[] = { { 'Y', false, 365 * 86400 }, { 'M', false, 30 * 86400 },
		      { 'D', false, 86400 },	   { 'H', true, 3600 },
		      { 'M', true, 60 },	   { 'S', true, 1 } };

	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (units[i].unit == unit && units[i].in_time == in_time)
			return units[i].seconds;
	return 0;
}

int dash_duration(const char *text, u64 *us)
{
	bool sound = text && *text == 'P' && text[1], in_time = false;
	double seconds = 0;

	if (!text)
		return 0;
	for (const char *at = text + sound; sound && *at; at++) {
		size_t length = strspn(at, DIGITS ".");

		if (*at == 'T' && !in_time) {
			in_time = true;
			continue;
		}
		sound = length && seconds_of(at[length], in_time) > 0;
		seconds += strtod(at, NULL) * seconds_of(at[length], in_time);
		at += length;
	}
	if (!sound || !(seconds * US_PER_S <= MAX_DURATION_US))
		return fail("'%.40s' is no duration", text);
	*us = llround(seconds * US_PER_S);
	return 0;
}

int dash_range(const char *text, struct reference *reference)
{
	char *copy = text ? format_string("%s", text) : NULL, *last = copy;
	const char *first = strsep(&last, "-");
	u64 last_byte = UINT64_MAX;
	bool sound;

	if (!text)
		return 0;
	sound = last && !dash_number(first, &reference->first_byte) &&
		(!*last || !dash_number(last, &last_byte)) && last_byte >= reference->first_byte;
	reference->end_byte = last_byte + 1;
	free(copy);
	return sound ? 0 : fail("'%.40s' is no byte range", text);
}

/* @identifier is what stands between two dollar signs, such as "Number%05d". */
static char *value_of(char *identifier, const struct template_values *values)
{
	char *format = identifier, *end = NULL;
	const char *name = strsep(&format, "%");
	unsigned long width = format && isdigit((u8)*format) ? strtoul(format, &end, 10) : 0;
	const u64 *number = !strcmp(name, "Number")    ? &values->number :
			    !strcmp(name, "Time")      ? &values->time :
			    !strcmp(name, "Bandwidth") ? &values->bandwidth :
							 NULL;

	if (!format && !*name)
		return format_string("$");
	if (!format && !strcmp(name, "RepresentationID"))
		return format_string("%s", values->id);
	if (!number || width > MOST_WIDTH || (format && strcmp(end ?: format, "d")))
		return NULL;
	return format_string("%0*" PRIu64, (int)width, *number);
}

char *dash_expand(const char *template, const struct template_values *values)
{
	char *copy = format_string("%s", template), *rest = copy;
	char *uri = format_string("%s", strsep(&rest, "$"));

	while (rest && uri) {
		char *identifier = strsep(&rest, "$"), *before = uri;
		char *value = rest ? value_of(identifier, values) : NULL;

		uri = value && strlen(before) < MOST_URI_BYTES ?
			      format_string("%s%s%s", before, value, strsep(&rest, "$")) :
			      NULL;
		free(value);
		free(before);
	}
	free(copy);
	return uri   ?:
		       fail_null("the template '%.100s' has an unknown or unfinished identifier",
				 template);
}
