/* SPDX-License-Identifier: GPL-2.0 */
/* The titles that are being read. All who read one share its descriptor. */
#ifndef ENGINE_TITLES_H
#define ENGINE_TITLES_H

#include "engine/array.h"
#include "engine/engine.h"

#define TITLE_BUCKETS 16384

/* It is closed when it has neither a user here nor a stream in admission. */
struct open_title {
	struct playable playable; /* first, so that admission's pointer is one to this */
	struct title title;
	u32 users;
	LIST_ENTRY(open_title) link;
};

struct titles {
	LIST_HEAD(, open_title) by_id[TITLE_BUCKETS];
};

static inline struct open_title *title_of(const struct playable *playable)
{
	return (struct open_title *)playable;
}

/* Returns 0 with a message if the title has gone. */
int titles_get(struct titles *titles, struct array *array, const struct title_info *info,
	       struct open_title **title);
void titles_put(struct array *array, struct open_title *title);
void titles_close_if_unused(struct array *array, struct open_title *title);

#endif
