// SPDX-License-Identifier: GPL-2.0
#include <xxhash.h>

#include "base/error.h"
#include "engine/titles.h"

/* Only names that the catalogue has are stored, so a client cannot fill a bucket. */
static u32 bucket_of(const char *name)
{
	return XXH64(name, strlen(name), 0) % TITLE_BUCKETS;
}

/* It and those after it in its bucket that have the same @key. */
static struct title_name *first_of(struct title_name *name, const char *key)
{
	while (name && strcmp(name->key, key))
		name = LIST_NEXT(name, link);
	return name;
}

#define for_each_name(name, titles, key) \
	for ((name) = first_of(LIST_FIRST(&(titles)->by_name[bucket_of(key)]), key); (name); \
	     (name) = first_of(LIST_NEXT(name, link), key))

/* The digest stands for a title, since restriping changes its id and not its bytes. */
u64 titles_party(u64 viewer, const char *key, const struct title_entry *entry)
{
	u64 party = viewer ^ XXH64(key, bundle_package_length(entry->track, key), 0);

	return entry->track ? party_of_track(party, TRACK_NONE, entry->track) :
			      party ^ entry->digest;
}

static void add_name(struct open_title *title, const char *key)
{
	struct title_name *name;

	LIST_FOREACH(name, &title->names, title_link) {
		if (!strcmp(name->key, key)) {
			name->former = false;
			return;
		}
	}
	name = allocate(1, sizeof(*name));
	*name = (struct title_name){ title, .key = format_string("%s", key) };
	if (title->title.entry.track)
		LIST_INSERT_HEAD(&title->titles->bundles, name, link);
	else
		LIST_INSERT_HEAD(&title->titles->by_name[bucket_of(key)], name, link);
	LIST_INSERT_HEAD(&title->names, name, title_link);
}

static void destroy(struct open_title *title)
{
	for (struct title_name *name = LIST_FIRST(&title->names), *next; name; name = next) {
		next = LIST_NEXT(name, title_link);
		LIST_REMOVE(name, link);
		free(name->key);
		free(name);
	}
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
		return fail("'%s' is on a disk that exedrad has yet to open; try again in a moment",
			    title->title.entry.name);
	return 1;
}

static void on_descriptor(void *context, const struct answer *answer)
{
	struct open_title *title = context;
	const struct title_waiter *waiter;

	title->loading = false;
	title->found = answer->found > 0 ? decode(title, answer) : (int)answer->found;
	if (title->found <= 0) {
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

static struct open_title *load(struct titles *titles, const struct title_entry *entry,
			       bool even_hidden)
{
	struct question question = { QUESTION_OPEN, .id = entry->id, .bytes = entry->bytes,
				     .even_hidden = even_hidden };
	struct open_title *title = allocate(1, sizeof(*title));

	*title = (struct open_title){ .playable = { &title->title.desc, entry->digest + entry->id },
				      .title.entry = *entry,
				      .titles = titles,
				      .users = 1,
				      .loading = true };
	LIST_INSERT_HEAD(&titles->by_id[entry->id % TITLE_BUCKETS], title, id_link);
	memcpy(question.name, entry->name, sizeof(question.name));
	clerk_ask(titles->clerk, &question, on_descriptor, title);
	return title;
}

struct open_title *titles_get(struct titles *titles, const char *key,
			      const struct title_entry *entry)
{
	struct open_title *title = titles_get_by_id(titles, entry->id) ?: load(titles, entry, !key);

	if (key)
		add_name(title, key);
	return title;
}

struct open_title *titles_get_by_name(struct titles *titles, const char *key)
{
	struct title_name *name;

	for_each_name(name, titles, key) {
		if (!name->former && name->title->found > 0) {
			name->title->users++;
			return name->title;
		}
	}
	return NULL;
}

struct open_title *titles_get_watched(struct titles *titles, const char *key,
				      struct admission *admission, u64 viewer)
{
	struct open_title *watched = NULL;
	struct title_name *name;

	for_each_name(name, titles, key) {
		u64 party = titles_party(viewer, key, &name->title->title.entry);

		if (!name->former && admission_party_reads(admission, party))
			return NULL;
		if (!watched && name->former && name->title->found > 0 &&
		    admission_party_watches(admission, party))
			watched = name->title;
	}
	if (watched)
		watched->users++;
	return watched;
}

struct open_title *titles_get_played(struct titles *titles, const char *key,
				     struct admission *admission, u64 viewer)
{
	struct title_name *name;

	for_each_name(name, titles, key) {
		struct open_title *title = name->title;

		if (!name->former && !title->playable.has_failed &&
		    admission_party_plays(admission, titles_party(viewer, key, &title->title.entry),
					  &title->playable)) {
			title->users++;
			return title;
		}
	}
	return NULL;
}

static bool has_file(const struct title_name *name, const char *key)
{
	return name->title->found > 0 &&
	       bundle_find(&name->title->title.desc.bundle, name->key, key);
}

const struct title_name *titles_find_bundle(struct titles *titles, const char *key)
{
	const struct title_name *name;

	LIST_FOREACH(name, &titles->bundles, link)
		if (!name->former && has_file(name, key))
			break;
	return name;
}

const struct title_name *titles_find_played_bundle(struct titles *titles, const char *key,
						   struct admission *admission, u64 viewer)
{
	const struct title_name *name;

	LIST_FOREACH(name, &titles->bundles, link) {
		const struct open_title *title = name->title;

		if (!title->playable.has_failed &&
		    admission_party_plays(admission,
					  titles_party(viewer, name->key, &title->title.entry),
					  &title->playable) &&
		    has_file(name, key))
			break;
	}
	return name;
}

/* A restriped title is a new one with the same bytes, so the old will still do. */
void titles_note_name(struct titles *titles, const char *key, const struct title_entry *entry)
{
	struct title_name *name;

	for (name = entry ? NULL : LIST_FIRST(&titles->bundles); name; name = LIST_NEXT(name, link))
		name->former |= has_file(name, key);
	for_each_name(name, titles, key) {
		const struct title_entry *its = &name->title->title.entry;

		name->former = !entry || entry->digest != its->digest || entry->bytes != its->bytes;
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
