/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A function that fails returns -1 or NULL, and leaves a message for the user:
 * the cause and, where there is one, the way out.
 */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <errno.h>

#include "base/base.h"

/* The last message may be among the arguments. */
void error_set(const char *format, ...) __printf(1, 2);
const char *error_message(void);

#define fail(...) (error_set(__VA_ARGS__), -1)
#define fail_null(...) (error_set(__VA_ARGS__), NULL)

/* The same, where a file system would give the errno @code. That outlasts later messages, until it is taken. */
#define fail_as(code, ...) (error_set_code(code), fail(__VA_ARGS__))
void error_set_code(int code);
/* Returns zero if none has been set since the last call. */
int error_take_code(void);

/* One line on standard error, after the program's name. */
void notice(const char *format, ...) __printf(1, 2);
/* From now on @take gets each whole line in its place. NULL ends that. */
void notice_divert(void (*take)(const char *line));

#endif
