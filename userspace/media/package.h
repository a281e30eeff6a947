/* SPDX-License-Identifier: GPL-2.0 */
/* Making bundles of the files that a tree's manifests tie together. model/bundle.h has the words. */
#ifndef MEDIA_PACKAGE_H
#define MEDIA_PACKAGE_H

#include "media/file.h"
#include "media/tree.h"

#define MAX_RENDITIONS 250

/* A bundle, and where its bytes come from. */
struct packed {
	struct bundle bundle;
	char *label; /* that follows the package's name in the title's */
	const char *type;
	struct sequence sequence; /* with no rounds if it has no schedule */
	const struct tree_file **sources; /* one for each of its files */

	u32 reading; /* which of those @media has open, plus one */
	struct media media;
};

struct package {
	const struct tree_file *manifest; /* that gives it its name, or that has the fault */
	struct packed *bundles; /* the index comes first */
	u32 count;
};

/* @first is the first file of a group. Free @package even on failure. */
int package_make(struct package *package, const struct tree *tree, u32 first, u32 round_ms);
void package_free(struct package *package);
/* As media_read(), of all the files end to end. It is quickest in order. */
int packed_read(struct packed *packed, u8 *data, u64 offset, size_t bytes);

#endif
