// SPDX-License-Identifier: GPL-2.0
#include "engine/titles.h"

/* A title can be restriped at any instant, which makes it a new one with the same bytes. */
#define OPEN_TRIES 2

static struct open_title *find_open(struct titles *titles, s64 id)
{
	struct open_title *title;

	LIST_FOREACH(title, &titles->by_id[id % TITLE_BUCKETS], link)
		if (title->title.entry.id == id)
			break;
	return title;
}

static int open_by_name(struct titles *titles, struct array *array, const struct title_info *info,
			struct open_title **result)
{
	struct title title = {};
	int found = catalogue_find(array->store.db, info->name, &title.entry);

	if (found <= 0)
		return found;
	if (title.entry.digest != info->digest || title.entry.bytes != info->bytes) {
		error_set("the title has just been replaced");
		return 0;
	}
	*result = find_open(titles, title.entry.id);
	if (*result)
		return 1;
	/* It may have been laid out for a disk that is new to us. */
	array_follow(array);
	found = title_open(&array->store, &title);
	if (found <= 0)
		return found;
	*result = allocate(1, sizeof(**result));
	(*result)->title = title;
	(*result)->playable.desc = &(*result)->title.desc;
	LIST_INSERT_HEAD(&titles->by_id[title.entry.id % TITLE_BUCKETS], *result, link);
	return 1;
}

int titles_get(struct titles *titles, struct array *array, const struct title_info *info,
	       struct open_title **title)
{
	int found;

	*title = find_open(titles, info->id);
	found = !!*title;
	for (int i = 0; i < OPEN_TRIES && !found; i++)
		found = open_by_name(titles, array, info, title);
	if (found > 0)
		(*title)->users++;
	return found;
}

void titles_close_if_unused(struct array *array, struct open_title *title)
{
	if (title->users || title->playable.users)
		return;
	LIST_REMOVE(title, link);
	title_close(&array->store, &title->title);
	free(title);
}

void titles_put(struct array *array, struct open_title *title)
{
	title->users--;
	titles_close_if_unused(array, title);
}
