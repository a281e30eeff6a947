/* SPDX-License-Identifier: GPL-2.0 */
/* Tables of numbers in text files, as people and spreadsheets write them. */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include "base/base.h"

#define MAX_COLUMNS 64

struct table_row {
	char *text; /* holds the cells */
	const char *cells[MAX_COLUMNS];
	u32 count;
};

struct table_line {
	const char *text;
	u32 number;
	bool comment;
};

struct table {
	const char *path;
	char *text;
	struct table_line *lines; /* none is blank */
	u32 nr_lines;
	u32 first; /* of data */
	char delimiter; /* a space stands for any run of spaces and tabs */
	struct table_row typical;
	struct table_row header; /* with no cells if there is none */
};

bool table_is_text(const char *path);
/* Free @table even on failure. */
int table_read(struct table *table, const char *path);
void table_free(struct table *table);
/* Returns 1 with the number in @column of line @index, or 0 if that line is no data. */
int table_number(const struct table *table, u32 index, u32 column, double *number);

#endif
