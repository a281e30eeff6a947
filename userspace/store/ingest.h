/* SPDX-License-Identifier: GPL-2.0 */
/* Storing a title: all of it, or none. */
#ifndef STORE_INGEST_H
#define STORE_INGEST_H

#include "store/store.h"

struct ingest {
	const char *name;
	const char *type;
	const struct sequence *sequence;
	struct striping striping;
	double popularity;
	/* Reads whole blocks, in order. What lies past the end is zeroes. */
	int (*read)(void *source, u8 *data, u64 offset, size_t bytes);
	void *source;
	const struct title_entry *replaces; /* hidden as the new one appears; or NULL */
};

int ingest_title(struct store *store, const struct ingest *ingest, struct title_entry *entry);

#endif
