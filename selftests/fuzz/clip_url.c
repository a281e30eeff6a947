// SPDX-License-Identifier: GPL-2.0
/* The path and the query of a recording's URL, with a question mark between them. */
#include "fuzz.h"
#include "http/clip_url.h"

static void write_seed(FILE *out)
{
	fputs("cameras/door/index.m3u8?from=2027-01-02T09:30:00.5%2B01:00&to=-90s", out);
}

static bool try_input(const char *data, size_t size)
{
	char *name = format_string("%.*s", (int)strcspn(data, "?"), data);
	struct clip_url url;
	bool accepted = !clip_url_parse(&url, name,
					strchr(data, '?') ? strchr(data, '?') + 1 : NULL,
					2000000000000);

	assert(url.name_length <= strlen(name));
	assert(url.query.kind != CLIP_PART || url.query.byte < url.end_byte);
	free(name);
	return accepted;
}
