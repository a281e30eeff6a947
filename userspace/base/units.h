/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers as people write and read them. @what names the setting in an error. */
#ifndef BASE_UNITS_H
#define BASE_UNITS_H

#include "base/base.h"

/* A NULL @text leaves the default that is already in the result. */
int parse_size(const char *what, const char *text, u64 least, u64 most, u64 *size);
int parse_count(const char *what, const char *text, u32 least, u32 most, u32 *count);
int parse_real(const char *what, const char *text, double least, double most, double *real);

/* A whole number and s, m, h, d or w, in lower case. */
int parse_duration(const char *what, const char *text, u64 *seconds);
/* @choices ends with NULL. */
int parse_choice(const char *what, const char *text, const char *const *choices, u32 *choice);
int parse_switch(const char *what, const char *text, bool *on);

/* Moves *@text past its digits, if it starts with one. Too many give UINT64_MAX and ERANGE. */
bool take_number(const char **text, u64 *number);

struct size_text {
	char text[16];
};

struct size_text size_text(u64 bytes);
/* In the largest unit that leaves it at least two, such as "36 hours". */
struct size_text time_text(u64 seconds);

#endif
