/* SPDX-License-Identifier: GPL-2.0 */
/* Going through a directory tree, with a word about all in it that is not a file. */
#ifndef CLI_WALK_H
#define CLI_WALK_H

#include "base/base.h"

struct walker {
	/* @name is its path within the tree. It may be of any kind but a directory. */
	void (*file)(void *context, const char *path, const char *name);
	/* These two come with a message. The second is for what holds no data of its own. */
	void (*failed)(void *context, const char *path);
	void (*passed_over)(void *context, const char *path);
	void *context;
};

/* In the order of the names. It follows links. */
void walk_tree(char *root, const struct walker *walker);

#endif
