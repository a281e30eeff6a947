// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <time.h>

#include "http/conditions.h"

#define DATE_FORMAT "%a, %d %b %Y %H:%M:%S GMT"

/* A date may not lie in the future, and caches take one before 1970 for none. */
struct validators conditions_validators(const struct title_info *title, s64 now_s)
{
	struct validators validators = { .modified_s = MAX(MIN(title->modified_s, now_s), 0) };
	time_t modified = validators.modified_s;
	struct tm parts;

	snprintf(validators.tag, sizeof(validators.tag), "\"%" PRIx64 "-%016" PRIx64 "\"",
		 title->bytes, title->digest + title->first_byte);
	strftime(validators.date, sizeof(validators.date), DATE_FORMAT,
		 gmtime_r(&modified, &parts));
	return validators;
}

/* A weak tag counts only where @weak allows. Our tags hold no comma or quote. */
static bool lists_tag(const char *header, const char *tag, bool weak)
{
	for (const char *at = header; (at = strstr(at, tag)); at++)
		if (weak || at == header || at[-1] != '/')
			return true;
	return !strcmp(header, "*");
}

/* A header that is no date in any of the three forms is to be ignored. */
static bool take_date(const struct evkeyvalq *headers, const char *name, s64 *seconds)
{
	static const char *const formats[] = { DATE_FORMAT, "%A, %d-%b-%y %H:%M:%S GMT",
					       "%a %b %e %H:%M:%S %Y" };
	const char *header = evhttp_find_header(headers, name);

	for (size_t i = 0; i < ARRAY_SIZE(formats) && header; i++) {
		struct tm parts = {};
		const char *end = strptime(header, formats[i], &parts);

		if (end && !*end) {
			*seconds = timegm(&parts);
			return true;
		}
	}
	return false;
}

/* A tag, where one is given, goes before a date. */
enum condition conditions_judge(const struct evkeyvalq *headers,
				const struct validators *validators)
{
	const char *match = evhttp_find_header(headers, "If-Match");
	const char *none_match = evhttp_find_header(headers, "If-None-Match");
	s64 seconds;

	if (match ? !lists_tag(match, validators->tag, false) :
		    take_date(headers, "If-Unmodified-Since", &seconds) &&
			    validators->modified_s > seconds)
		return CONDITION_FAILED;
	if (none_match ? lists_tag(none_match, validators->tag, true) :
			 take_date(headers, "If-Modified-Since", &seconds) &&
				 validators->modified_s <= seconds)
		return CONDITION_NOT_MODIFIED;
	return CONDITION_MET;
}

bool conditions_allow_range(const struct evkeyvalq *headers, const struct validators *validators)
{
	const char *header = evhttp_find_header(headers, "If-Range");

	return !header || !strcmp(header, validators->tag) || !strcmp(header, validators->date);
}
