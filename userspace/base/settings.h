/* SPDX-License-Identifier: GPL-2.0 */
/* Files of "name = value" lines, with [sections] and comments. */
#ifndef BASE_SETTINGS_H
#define BASE_SETTINGS_H

/* Returns 0, or -1 with a message, which gets the file and the line put before it. */
typedef int settings_fn(void *context, const char *section, const char *name, const char *value);

int settings_read(const char *path, settings_fn *set, void *context);

#endif
