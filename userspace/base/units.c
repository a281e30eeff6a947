// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <stdio.h>

#include "base/error.h"
#include "base/units.h"

#define SUFFIXES "KMGTP"
#define BITS_PER_SUFFIX 10

bool take_number(const char **text, u64 *number)
{
	char *end;

	if (!isdigit((u8)(*text)[0]))
		return false;
	*number = strtoull(*text, &end, 10);
	*text = end;
	return true;
}

int parse_size(const char *what, const char *text, u64 least, u64 most, u64 *size)
{
	const char *suffix, *end = text;
	u32 shift = 0;
	u64 value = 0;
	bool valid;

	if (!text)
		return 0;
	errno = 0;
	valid = take_number(&end, &value) && !errno;
	suffix = *end ? strchr(SUFFIXES, toupper((u8)*end)) : NULL;
	if (suffix) {
		shift = (suffix - SUFFIXES + 1) * BITS_PER_SUFFIX;
		end += strcmp(end + 1, "iB") ? 1 : strlen("KiB");
	}
	if (!valid || *end)
		return fail("%s takes a whole number, with K, M or G if you like, not '%s'", what,
			    text);
	if (value > most >> shift || value << shift < least)
		return fail("%s must be from %s to %s, not '%s'", what, size_text(least).text,
			    size_text(most).text, text);
	*size = value << shift;
	return 0;
}

int parse_count(const char *what, const char *text, u32 least, u32 most, u32 *count)
{
	const char *end = text;
	u64 value;

	if (!text)
		return 0;
	if (!take_number(&end, &value) || *end || value < least || value > most)
		return fail("%s takes a whole number from %u to %u, not '%s'", what, least, most,
			    text);
	*count = value;
	return 0;
}

int parse_real(const char *what, const char *text, double least, double most, double *real)
{
	double value;
	char *end;

	if (!text)
		return 0;
	value = strtod(text, &end);
	if (end == text || *end || !(value >= least && value <= most))
		return fail("%s takes a number from %g to %g, not '%s'", what, least, most, text);
	*real = value;
	return 0;
}

int parse_duration(const char *what, const char *text, u64 *seconds)
{
	static const u32 unit_seconds[] = { 1, 60, 3600, 86400, 604800 };
	const char *units = "smhdw", *unit, *end = text;
	u64 value;

	if (!text)
		return 0;
	unit = take_number(&end, &value) && *end ? strchr(units, *end) : NULL;
	if (!unit || end[1] || !value || value > INT32_MAX)
		return fail("%s takes a whole number and s, m, h, d or w, such as 30d, not '%s'",
			    what, text);
	*seconds = value * unit_seconds[unit - units];
	return 0;
}

int parse_choice(const char *what, const char *text, const char *const *choices, u32 *choice)
{
	if (!text)
		return 0;
	error_set("%s cannot be '%s': choose", what, text);
	for (u32 i = 0; choices[i]; i++) {
		if (!strcmp(text, choices[i])) {
			*choice = i;
			return 0;
		}
		error_set("%s%s %s", error_message(), !i ? "" : (choices[i + 1] ? "," : " or"),
			  choices[i]);
	}
	return -1;
}

struct size_text size_text(u64 bytes)
{
	struct size_text result;
	double value = (double)bytes;
	int suffix = -1;

	while (value >= KIB && SUFFIXES[suffix + 1]) {
		value /= KIB;
		suffix++;
	}
	if (suffix < 0)
		snprintf(result.text, sizeof(result.text), "%u", (u32)bytes);
	else
		snprintf(result.text, sizeof(result.text), "%.*f%c", value != (u32)value, value,
			 SUFFIXES[suffix]);
	return result;
}

int parse_switch(const char *what, const char *text, bool *on)
{
	static const char *const names[] = { "off", "on", NULL };
	u32 index = *on;
	int err = parse_choice(what, text, names, &index);

	*on = index;
	return err;
}

struct size_text time_text(u64 seconds)
{
	static const struct {
		const char *name;
		u32 seconds;
	} units[] = { { "days", 86400 }, { "hours", 3600 }, { "minutes", 60 }, { "s", 1 } };
	struct size_text result;
	size_t i = 0;

	while (i + 1 < ARRAY_SIZE(units) && seconds < 2ULL * units[i].seconds)
		i++;
	snprintf(result.text, sizeof(result.text), "%.*f %s",
		 units[i].seconds > 1 && seconds < 10ULL * units[i].seconds,
		 (double)seconds / units[i].seconds, units[i].name);
	return result;
}
