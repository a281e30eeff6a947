// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>

#include "base/base.h"
#include "protocol/url.h"

char *url_join(const char *base, const char *path)
{
	size_t length = strlen(base);
	char *url = allocate(length + 3 * strlen(path) + 1, 1), *end;

	while (length && base[length - 1] == '/')
		length--;
	end = mempcpy(url, base, length);
	for (; *path; path++) {
		if (isalnum((u8)*path) || strchr("-._~/", *path))
			*end++ = *path;
		else
			end += snprintf(end, sizeof("%00"), "%%%02X", (u8)*path);
	}
	return url;
}

const char *url_query_value(const char *query, const char *prefix)
{
	for (; query; query = strchr(query, '&') ? strchr(query, '&') + 1 : NULL)
		if (!strncmp(query, prefix, strlen(prefix)))
			return query + strlen(prefix);
	return "";
}

const char *url_media_name(const char *path)
{
	return strncmp(path, MEDIA_PREFIX, strlen(MEDIA_PREFIX)) ? NULL :
								   path + strlen(MEDIA_PREFIX);
}
