/* SPDX-License-Identifier: GPL-2.0 */
/* Command lines: one table gives both the parser and the help. */
#ifndef BASE_OPTIONS_H
#define BASE_OPTIONS_H

#include "base/base.h"

#define EXIT_USAGE 2
#define ANY_NUMBER INT32_MAX

struct option_spec {
	const char *name;
	const char *value; /* its name in the help; NULL for a flag */
	const char **result; /* left alone unless the option is given */
	const char *help;
	char letter; /* by which a flag may be given too, or zero */
	u32 most; /* times that it may be given, if @result is an array of so many; or zero */
};

struct usage {
	const char *command;
	const char *operands;
	int least, most; /* operands */
	const char *summary;
};

/*
 * Returns the operands, which end with NULL. Exits after --help or a mistake.
 * @options ends with an empty entry.
 */
char **options_parse(char **argv, const struct usage *usage, const struct option_spec *options);

#endif
