// SPDX-License-Identifier: GPL-2.0
/* The titles that are being watched. Their viewers share one descriptor. */
#include "daemon/server.h"

int titles_get(struct server *server, const struct title_entry *entry, struct open_title **result)
{
	struct open_title *title;

	LIST_FOREACH(title, &server->titles[entry->id % BUCKETS], link)
		if (title->title.entry.id == entry->id)
			break;
	if (!title) {
		int found;

		/* It may have been laid out for a disk that is new to us. */
		array_follow(server);
		title = allocate(1, sizeof(*title));
		title->title.entry = *entry;
		found = title_open(&server->store, &title->title);
		if (found <= 0) {
			free(title);
			return found;
		}
		LIST_INSERT_HEAD(&server->titles[entry->id % BUCKETS], title, link);
	}
	title->users++;
	*result = title;
	return 1;
}

void titles_put(struct server *server, struct open_title *title)
{
	if (--title->users)
		return;
	LIST_REMOVE(title, link);
	titles_put_demand(title->whole);
	title_close(&server->store, &title->title);
	free(title);
}

struct shared_demand *titles_get_demand(struct server *server, struct open_title *title,
					const struct playback *playback)
{
	const struct costing costing = store_costing(&server->store);
	bool whole = playback->end_byte - playback->first_byte == playback->desc->bytes;
	struct shared_demand *shared = whole ? title->whole : NULL;

	if (!shared) {
		shared = allocate(1, sizeof(*shared));
		demand_init(&shared->demand, playback, &costing);
		if (whole) {
			title->whole = shared;
			shared->users++;
		}
	}
	shared->users++;
	return shared;
}

void titles_shed_demand(struct shared_demand *shared)
{
	if (shared && shared->users == 1)
		demand_shed(&shared->demand);
}

void titles_restore_demand(struct shared_demand *shared, const struct playback *playback)
{
	if (!shared->demand.buffer_blocks)
		demand_restore(&shared->demand, playback, ACCOUNTING_EXACT);
}

void titles_put_demand(struct shared_demand *shared)
{
	if (!shared || --shared->users)
		return;
	demand_free(&shared->demand);
	free(shared);
}

void titles_forget_demands(struct server *server)
{
	struct open_title *title;

	for (u32 i = 0; i < BUCKETS; i++) {
		LIST_FOREACH(title, &server->titles[i], link) {
			titles_put_demand(title->whole);
			title->whole = NULL;
		}
	}
}
