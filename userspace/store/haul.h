/* SPDX-License-Identifier: GPL-2.0 */
/* Reading titles out in order, from all their disks at once and ahead of whoever takes them. */
#ifndef STORE_HAUL_H
#define STORE_HAUL_H

#include "store/title.h"

/* Each title gets @begin, its bytes in order, and @end. After an error it gets only @end. */
struct haul_sink {
	int (*begin)(void *context, const struct title_entry *entry);
	int (*take)(void *context, const u8 *data, size_t bytes);
	/* An @err comes with a message. */
	void (*end)(void *context, const struct title_entry *entry, int err);
	void *context;
};

/*
 * It sorts @list by id, since small files that were added together lie together. It fails, after
 * it has done the rest, if a title has gone since it was listed.
 */
int haul_titles(struct store *store, struct id_list *list, const struct haul_sink *sink);
/* The same for one that is open. It closes it. */
void haul_title(struct store *store, struct title *title, const struct haul_sink *sink);

#endif
