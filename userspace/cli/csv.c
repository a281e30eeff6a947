// SPDX-License-Identifier: GPL-2.0
/* Results as CSV (RFC 4180). */
#include <stdio.h>

#include "cli/cli.h"

static void print_cell(const json_t *value)
{
	const char *text = json_string_value(value);

	if (text && text[strcspn(text, ",\"\r\n")]) {
		putchar('"');
		for (; *text; text++)
			printf("%s%c", *text == '"' ? "\"" : "", *text);
		putchar('"');
	} else if (text) {
		fputs(text, stdout);
	} else if (!json_is_null(value)) {
		json_dumpf(value, stdout, JSON_ENCODE_ANY | JSON_REAL_PRECISION(REAL_DIGITS));
	}
}

static void print_row(const json_t *row, bool keys)
{
	const char *key, *comma = "";
	json_t *value;

	json_object_foreach((json_t *)row, key, value) {
		if (json_is_array(value))
			continue;
		printf("%s%s", comma, keys ? key : "");
		if (!keys)
			print_cell(value);
		comma = ",";
	}
	putchar('\n');
}

void print_csv(const json_t *rows)
{
	const json_t *first = json_array_get(rows, 0) ?: rows;

	print_row(first, true);
	print_row(first, false);
	for (size_t i = 1; i < json_array_size(rows); i++)
		print_row(json_array_get(rows, i), false);
}
