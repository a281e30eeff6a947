/* SPDX-License-Identifier: GPL-2.0 */
/* Storing a title: all of it, or none. */
#ifndef STORE_INGEST_H
#define STORE_INGEST_H

#include "store/store.h"

struct ingest {
	const char *name;
	int fd;
	const struct sequence *sequence;
	struct striping striping;
	void (*progress)(const char *name, u64 done_bytes, u64 total_bytes);
};

int ingest_title(struct store *store, const struct ingest *ingest, struct title_entry *entry);

#endif
