/* SPDX-License-Identifier: GPL-2.0 */
/* Going through a directory tree, with a word about all in it that is not a file. */
#ifndef CLI_WALK_H
#define CLI_WALK_H

#include "media/tree.h"

struct walker {
	/* These two come with a message. The second is for what holds no data of its own. */
	void (*failed)(void *context, const char *path);
	void (*passed_over)(void *context, const char *path);
	void *context;
};

/* Appends all but directories to @tree, in the order of their names. It follows links. */
void walk_tree(char *root, struct tree *tree, const struct walker *walker);

#endif
