/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A bundle is a title that is made of many files, end to end. An HLS or DASH package is a bundle for
 * each rendition, and an index, which has its manifests and all else that has no timing. The index
 * has the name of the first manifest, and a rendition has that with a mark and a label.
 */
#ifndef MODEL_BUNDLE_H
#define MODEL_BUNDLE_H

#include "base/record.h"
#include "base/request.h"

#define RENDITION_MARK "#"
/* A longer segment is promised as if a player began it before it had all of it. */
#define MAX_SEGMENT_MS 20000

struct bundled_file {
	char *name; /* within the root. An index's first file has none, since it has the title's. */
	char *type; /* or NULL for the title's */
	u64 bytes;
	s64 modified_ns;
	bool entrance; /* a manifest that no other one names */
	u64 first_byte; /* in the title; derived */
};

struct bundle {
	enum track track; /* TRACK_NONE if the title is no bundle */
	u32 segment_ms; /* of its longest segment */
	u64 head_bytes; /* before its first segment */
	u32 depth; /* how many folders lie between its root and its package's name */
	struct bundled_file *files;
	u32 count;
};

/* It takes over the texts of @file. */
void bundle_append(struct bundle *bundle, struct bundled_file file);
u64 bundle_bytes(const struct bundle *bundle);
void bundle_copy(struct bundle *bundle, const struct bundle *from);
void bundle_free(struct bundle *bundle);

/* Each takes the name of a title. The first two return how long a beginning of it is. */
size_t bundle_package_length(enum track track, const char *title);
/* The root has its slash, or is empty. It is negative if the name has too few folders. */
int bundle_root_length(const struct bundle *bundle, const char *title);
/* The caller frees it. */
char *bundle_file_name(const struct bundle *bundle, const char *title, u32 index);
/* The file that has @name in any form of Unicode, or NULL. Both names are in the composed form. */
const struct bundled_file *bundle_find(const struct bundle *bundle, const char *title,
				       const char *name);

/* As a record within another. The first appends to @outer, and the second takes it from there. */
void bundle_encode(const struct bundle *bundle, struct record_writer *outer);
int bundle_decode(struct bundle *bundle, struct record_reader *outer);

#endif
