// SPDX-License-Identifier: GPL-2.0
/* The titles that are being watched. Their viewers share one descriptor. */
#include "daemon/server.h"

int library_get(struct server *server, const struct title_entry *entry, struct open_title **result)
{
	struct open_title *title;

	LIST_FOREACH(title, &server->titles, link)
		if (title->title.entry.id == entry->id)
			break;
	if (!title) {
		int found;

		title = allocate(1, sizeof(*title));
		title->title.entry = *entry;
		found = title_open(&server->store, &title->title);
		if (found <= 0) {
			free(title);
			return found;
		}
		LIST_INSERT_HEAD(&server->titles, title, link);
	}
	title->users++;
	*result = title;
	return 1;
}

void library_put(struct server *server, struct open_title *title)
{
	if (--title->users)
		return;
	LIST_REMOVE(title, link);
	demand_free(&title->whole);
	title_close(&server->store, &title->title);
	free(title);
}
