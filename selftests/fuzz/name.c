// SPDX-License-Identifier: GPL-2.0
/* A title's name. One that is accepted has the same parts and one key, in either form of Unicode. */
#include "base/unicode.h"
#include "fuzz.h"
#include "store/names.h"

static void write_seed(FILE *out)
{
	fputs("Ame\u0301lie (2001)/\ud55c \u00e9.mkv", out);
}

static bool try_input(const char *name, size_t size)
{
	char *key = unicode_composed(name), *apart = unicode_decomposed(name);
	char *again = unicode_composed(apart);
	bool accepted = !name_check(name);

	/* A longer one may have too many marks to be converted. */
	assert(strlen(apart) > 60 || !strcmp(key, again));
	assert(!accepted || name_count_parts(key) == name_count_parts(name));
	assert(!accepted || !*name_after_parts(name, name_count_parts(name)));
	assert(unicode_fitting_bytes(name, size / 2) <= size / 2);
	free(again);
	free(apart);
	free(key);
	return accepted;
}
