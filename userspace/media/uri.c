// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "base/error.h"
#include "media/uri.h"

#define SCHEME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-."

bool uri_is_url(const char *uri)
{
	return (isalpha((u8)*uri) && uri[strspn(uri, SCHEME_CHARACTERS)] == ':') ||
	       !strncmp(uri, "//", 2);
}

char *uri_resolve(const char *base, const char *uri)
{
	const char *slash = memrchr(base, '/', strcspn(base, "?#"));

	if (!*uri)
		return format_string("%s", base);
	if (!slash || uri_is_url(uri) || (*uri == '/' && !uri_is_url(base)))
		return format_string("%s", uri);
	return format_string("%.*s%s", (int)(slash + 1 - base), base, uri);
}

/* A '%' that starts no escape stands for itself, as it does to the daemon. */
static void unescape(char *text)
{
	char *to = text;

	for (; *text; text++) {
		bool escape = *text == '%' && isxdigit((u8)text[1]) && isxdigit((u8)text[2]);
		long byte = escape ? strtol((char[]){ text[1], text[2], 0 }, NULL, 16) : 0;

		*to++ = (char)(byte ?: *text);
		text += byte ? 2 : 0;
	}
	*to = '\0';
}

/* @name is empty or ends with a slash, and stays so. Returns false if it would leave the tree. */
static bool follow(char *name, const char *part)
{
	size_t length = strlen(name);

	if (!strcmp(part, "..")) {
		if (!length)
			return false;
		name[length - 1] = '\0';
		*basename(name) = '\0';
	} else if (strcmp(part, ".")) {
		memcpy(mempcpy(name + length, part, strlen(part)), "/", 2);
	}
	return true;
}

char *uri_name(const char *from, const char *uri)
{
	char *path = format_string("%.*s", (int)strcspn(uri, "?#"), uri), *rest = path;
	char *name = allocate(strlen(from) + strlen(path) + 2, 1);
	bool inside = *uri != '/' && !uri_is_url(uri);

	memcpy(name, from, basename(from) - from);
	unescape(path);
	while (rest && inside)
		inside = follow(name, strsep(&rest, "/"));
	free(path);
	if (inside) {
		name[MAX(strlen(name), 1) - 1] = '\0';
		return name;
	}
	free(name);
	if (uri_is_url(uri))
		return fail_null(
			"it names the URL %.200s, and nothing is fetched; put the file beside it, under a relative name",
			uri);
	return fail_null("it names %.200s, which is outside the folder that is being added", uri);
}
