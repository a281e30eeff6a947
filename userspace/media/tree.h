/* SPDX-License-Identifier: GPL-2.0 */
/* The files under a directory, and which of them its manifests tie together. */
#ifndef MEDIA_TREE_H
#define MEDIA_TREE_H

#include "media/manifest.h"

#define NO_FILE UINT32_MAX

/* A reference that has been followed. */
struct mention {
	struct reference reference; /* without its URI, and with the end of its range filled in */
	u32 file;
};

struct tree_file {
	char *path;
	const char *name; /* within the tree; a part of @path */
	u64 bytes;
	s64 modified_ns;

	/* Found by tree_read_manifests(). */
	u32 group; /* the first file of its package, or NO_FILE if it is in none */
	u32 next; /* in that package, or NO_FILE */
	bool is_manifest;
	enum track track; /* that other manifests give it; TRACK_NONE if none names it */
	struct mention *mentions;
	u32 nr_mentions;
	char *problem; /* with this manifest, or NULL */
};

struct tree {
	struct tree_file *files;
	u32 count;
};

/* @name is the end of @path. */
void tree_append(struct tree *tree, const char *path, const char *name, u64 bytes, s64 modified_ns);
bool tree_has_manifests_suffix(const char *name);
void tree_read_manifests(struct tree *tree);
void tree_free(struct tree *tree);

#endif
