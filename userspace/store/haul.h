/* SPDX-License-Identifier: GPL-2.0 */
/* Reading titles out in order, from all their disks at once and ahead of whoever takes them. */
#ifndef STORE_HAUL_H
#define STORE_HAUL_H

#include "store/unpacking.h"

/*
 * It sorts @list by id, since small files that were added together lie together. It fails, after
 * it has done the rest, if a title has gone since it was listed.
 */
int haul_titles(struct store *store, struct id_list *list, const struct file_sink *sink);
/* The same for one that is open. It closes it. */
void haul_title(struct store *store, struct title *title, const struct file_sink *sink);

#endif
