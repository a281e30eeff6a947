// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <jansson.h>

#include "base/error.h"
#include "base/unicode.h"
#include "store/names.h"

/* U+0080 to U+009F, in UTF-8. */
static bool is_control(const u8 *at)
{
	return iscntrl(*at) || (at[0] == 0xc2 && at[1] < 0xa0);
}

int name_check(const char *name)
{
	json_t *utf8 = json_string(name);
	bool valid = utf8 && strlen(name) <= MAX_NAME_BYTES;

	json_decref(utf8);
	for (const char *at = name; *at; at++)
		valid = valid && !is_control((const u8 *)at);
	if (!valid)
		return fail_as(
			strlen(name) > MAX_NAME_BYTES ? ENAMETOOLONG : EILSEQ,
			"such a name is not allowed: it must be at most %d bytes of UTF-8, with no control character",
			MAX_NAME_BYTES);
	if (!path_is_plain(name))
		return fail_as(
			EINVAL,
			"such a name is not allowed: no part between its slashes may be empty, '.' or '..'");
	return 0;
}

u32 name_count_parts(const char *path)
{
	u32 parts = 0;

	for (; *path; path++)
		parts += *path != '/' && (path[1] == '/' || !path[1]);
	return parts;
}

const char *name_after_parts(const char *name, u32 parts)
{
	for (; parts && *name; parts--) {
		name += strcspn(name, "/");
		name += strspn(name, "/");
	}
	return name;
}

char *name_join(const char *folder, const char *name)
{
	int length = (int)strlen(folder);

	while (length && folder[length - 1] == '/')
		length--;
	return format_string("%.*s%s%s", length, folder, length && *name ? "/" : "", name);
}

bool name_is_within(const char *name, const char *path)
{
	size_t length = strlen(path);

	while (length && path[length - 1] == '/')
		length--;
	return !length || (!strncmp(name, path, length) &&
			   (name[length] == '/' || (!name[length] && !path[length])));
}

char *name_folder_key(const char *path)
{
	char *key = unicode_composed(path);

	for (size_t length = strlen(key); length && key[length - 1] == '/';)
		key[--length] = '\0';
	return key;
}

char *name_folder(const char *name)
{
	const char *slash = strrchr(name, '/');

	return format_string("%.*s", slash ? (int)(slash - name) : 0, name);
}
