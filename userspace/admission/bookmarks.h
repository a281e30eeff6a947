/* SPDX-License-Identifier: GPL-2.0 */
/* Where streams stopped, kept for a while after they have gone, so that a return is no newcomer. */
#ifndef ADMISSION_BOOKMARKS_H
#define ADMISSION_BOOKMARKS_H

#include "base/base.h"

struct bookmark {
	u64 party;
	u64 first_byte, position;
	bool viewing;
	u64 left_ns;
	u64 session;
};

struct bookmarks *bookmarks_new(void);
void bookmarks_free(struct bookmarks *bookmarks);
/* It may push out an older one. */
void bookmarks_add(struct bookmarks *bookmarks, const struct bookmark *bookmark);
/* These remove @party's at @position, and its latest viewing. Each returns whether there was one. */
bool bookmarks_take(struct bookmarks *bookmarks, u64 party, u64 position, u64 now_ns,
		    struct bookmark *found);
bool bookmarks_take_viewing(struct bookmarks *bookmarks, u64 party, u64 now_ns,
			    struct bookmark *found);

#endif
