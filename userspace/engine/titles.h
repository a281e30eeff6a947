/* SPDX-License-Identifier: GPL-2.0 */
/* The titles that are being read. All who read one share its descriptor. */
#ifndef ENGINE_TITLES_H
#define ENGINE_TITLES_H

#include "admission/admission.h"
#include "engine/clerk.h"
#include "store/title.h"

#define TITLE_BUCKETS 16384

/* Someone who waits for a descriptor, and is woken when it has come or will not. */
struct title_waiter {
	struct event *wake;
	LIST_ENTRY(title_waiter) link;
};

/* A name by which an open title has been found. */
struct title_name {
	struct open_title *title;
	bool former; /* it has since been found to lead to other bytes, or to none */
	LIST_ENTRY(title_name) link, title_link;
	char *key; /* the name, composed */
};

/* It is closed when it has come from the clerk, and has no user here or in admission. */
struct open_title {
	struct playable playable; /* first, so that admission's pointer is one to this */
	struct title title;
	struct titles *titles;
	u32 users;
	bool loading;
	int found; /* after that, as title_open() returns */
	char *problem; /* if it was not found */
	LIST_HEAD(, title_name) names;
	LIST_HEAD(, title_waiter) waiters;
	LIST_ENTRY(open_title) id_link;
};

struct titles {
	struct clerk *clerk;
	const struct store *store;
	LIST_HEAD(, open_title) by_id[TITLE_BUCKETS];
	LIST_HEAD(, title_name) by_name[TITLE_BUCKETS];
	LIST_HEAD(, title_name)
	bundles; /* are not in @by_name, since they are found by their files */
};

static inline struct open_title *title_of(const struct playable *playable)
{
	return (struct open_title *)playable;
}

/* That of @viewer for a title that has the composed name @key. */
u64 titles_party(u64 viewer, const char *key, const struct title_entry *entry);

/* Each of these adds a user. The first asks for the descriptor, if it is not here. With no @key, it may be hidden. */
struct open_title *titles_get(struct titles *titles, const char *key,
			      const struct title_entry *entry);
/* These return NULL if no such title is open. */
struct open_title *titles_get_by_id(struct titles *titles, s64 id);
struct open_title *titles_get_by_name(struct titles *titles, const char *key);
/* One that has lost the name, and that @viewer is watching. Not if they have begun its successor. */
struct open_title *titles_get_watched(struct titles *titles, const char *key,
				      struct admission *admission, u64 viewer);
/*
 * The copy of the name's bytes that @viewer is watching, unless it has proved faulty. Their seat may
 * rest on sharing its reads, so they stay with it when the title moves.
 */
struct open_title *titles_get_played(struct titles *titles, const char *key,
				     struct admission *admission, u64 viewer);
/*
 * These go through the open bundles, and add no user. They return the name of one that has the file
 * @key, or NULL. The first takes the newest. The second takes only one that @viewer is in the middle of.
 */
const struct title_name *titles_find_bundle(struct titles *titles, const char *key);
const struct title_name *titles_find_played_bundle(struct titles *titles, const char *key,
						   struct admission *admission, u64 viewer);
void titles_put(struct open_title *title);
void titles_close_if_unused(struct open_title *title);
/* The catalogue has @entry under that name, or with NULL, nothing. */
void titles_note_name(struct titles *titles, const char *key, const struct title_entry *entry);
/* After the clerk has been stopped: frees those that it never answered for. */
void titles_free(struct titles *titles);

#endif
