/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of "exedra add" share. add.c has the command, and the others store one thing each. */
#ifndef CLI_ADDING_H
#define CLI_ADDING_H

#include "cli/cli.h"
#include "media/tree.h"
#include "store/ingest.h"

#define STANDARD_INPUT "-"

struct adding {
	struct store store;
	struct intake *intake;
	struct ingest settings;
	const char *name, *prefix, *trace;
	u64 rate;
	bool lone; /* one file was named, so its error is the command's */
	bool walking; /* the files are found in a directory, and were not named */
	json_t *names; /* a key for each that a file has asked for */
	size_t added;
	u32 skipped, passed_over, failed;
};

/* Whether an earlier file of this command had the same name. */
bool adding_is_repeated(struct adding *adding, const char *name);
/* Whether what @source would store is what @title holds. */
bool adding_has_same_bytes(const struct title *title, const struct ingest *source);

int add_file(struct adding *adding, const char *path, const char *name);
/*
 * The package of which @first is the first file. Returns 1 if its files are to be added one by one.
 * A failure is that of @path.
 */
int add_package(struct adding *adding, const struct tree *tree, u32 first, const char **path);

#endif
