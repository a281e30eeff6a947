/* SPDX-License-Identifier: GPL-2.0 */
/* The names of titles: each is a path in a URL, a path in an export, and a line of text. */
#ifndef STORE_NAMES_H
#define STORE_NAMES_H

#include "base/request.h"

int name_check(const char *name);
/* Slashes at its end count for nothing. */
u32 name_count_parts(const char *path);
/* What follows so many parts and their slashes, which may be nothing. */
const char *name_after_parts(const char *name, u32 parts);
/* Whether @name is @path or is under it. A @path that ends with a slash is only a folder. */
bool name_is_within(const char *name, const char *path);
/* Either may be empty, and @folder may end with slashes. The caller frees it. */
char *name_join(const char *folder, const char *name);
/* @path in Unicode's composed form, with no slash at its end. The caller frees it. */
char *name_folder_key(const char *path);
/* The folder that @name is in, which is empty for the root. The caller frees it. */
char *name_folder(const char *name);

#endif
