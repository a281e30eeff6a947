// SPDX-License-Identifier: GPL-2.0
#include <xxhash.h>

#include "base/error.h"
#include "engine/titles.h"

/* Only names that the catalogue has are stored, so a client cannot fill a bucket. */
static u32 bucket_of(const char *name)
{
	return XXH64(name, strlen(name), 0) % TITLE_BUCKETS;
}

static void forget_name(struct open_title *title)
{
	if (title->named)
		LIST_REMOVE(title, name_link);
	title->named = false;
}

static void destroy(struct open_title *title)
{
	forget_name(title);
	LIST_REMOVE(title, id_link);
	descriptor_free(&title->title.desc);
	free(title->problem);
	free(title);
}

static void unlock(struct open_title *title)
{
	clerk_ask(title->titles->clerk,
		  &(struct question){ QUESTION_CLOSE, .id = title->title.entry.id }, NULL, NULL);
}

void titles_close_if_unused(struct open_title *title)
{
	if (title->users || title->playable.users || title->loading)
		return;
	if (title->found > 0)
		unlock(title);
	destroy(title);
}

void titles_put(struct open_title *title)
{
	title->users--;
	titles_close_if_unused(title);
}

static int decode(struct open_title *title, const struct answer *answer)
{
	if (descriptor_decode(&title->title.desc, answer->data, answer->bytes))
		return -1;
	if (title->title.desc.nr_disks > title->titles->store->nr_disks)
		return fail("'%s' is on a disk that is new to the daemon", title->title.entry.name);
	return 1;
}

static void on_descriptor(void *context, const struct answer *answer)
{
	struct open_title *title = context;
	const struct title_waiter *waiter;

	title->loading = false;
	title->found = answer->found > 0 ? decode(title, answer) : (int)answer->found;
	title->named = title->found > 0;
	if (title->named) {
		LIST_INSERT_HEAD(&title->titles->by_name[bucket_of(title->title.entry.name)], title,
				 name_link);
	} else {
		title->problem = format_string("%s", error_message());
		unlock(title);
	}
	LIST_FOREACH(waiter, &title->waiters, link)
		event_active(waiter->wake, 0, 0);
	titles_close_if_unused(title);
}

/* One that could not be had stays only for those who have yet to hear of that. */
struct open_title *titles_get_by_id(struct titles *titles, s64 id)
{
	struct open_title *title;

	LIST_FOREACH(title, &titles->by_id[id % TITLE_BUCKETS], id_link)
		if (title->title.entry.id == id && !title->problem)
			break;
	if (title)
		title->users++;
	return title;
}

struct open_title *titles_get(struct titles *titles, const struct title_entry *entry)
{
	struct question question = { QUESTION_OPEN, .id = entry->id, .bytes = entry->bytes };
	struct open_title *title = titles_get_by_id(titles, entry->id);

	if (title)
		return title;
	title = allocate(1, sizeof(*title));
	*title = (struct open_title){ .playable.desc = &title->title.desc,
				      .title.entry = *entry,
				      .titles = titles,
				      .users = 1,
				      .loading = true };
	LIST_INSERT_HEAD(&titles->by_id[entry->id % TITLE_BUCKETS], title, id_link);
	memcpy(question.name, entry->name, sizeof(question.name));
	clerk_ask(titles->clerk, &question, on_descriptor, title);
	return title;
}

struct open_title *titles_get_by_name(struct titles *titles, const char *name)
{
	struct open_title *title;

	LIST_FOREACH(title, &titles->by_name[bucket_of(name)], name_link)
		if (!strcmp(title->title.entry.name, name))
			break;
	if (title)
		title->users++;
	return title;
}

/* A restriped title is a new one with the same bytes, so the old will still do. */
void titles_note_name(struct titles *titles, const char *name, const struct title_entry *entry)
{
	struct open_title *title, *next;

	for (title = LIST_FIRST(&titles->by_name[bucket_of(name)]); title; title = next) {
		const struct title_entry *its = &title->title.entry;

		next = LIST_NEXT(title, name_link);
		if (!strcmp(its->name, name) &&
		    (!entry || entry->digest != its->digest || entry->bytes != its->bytes))
			forget_name(title);
	}
}

void titles_free(struct titles *titles)
{
	struct open_title *title, *next;

	for (u32 i = 0; i < TITLE_BUCKETS; i++) {
		for (title = LIST_FIRST(&titles->by_id[i]); title; title = next) {
			next = LIST_NEXT(title, id_link);
			destroy(title);
		}
	}
}
