// SPDX-License-Identifier: GPL-2.0
#include "admission/bookmarks.h"

/* A party's bookmarks share one set of a table that never grows. */
#define SETS 2048
#define WAYS 8
/* Longer than a meal, which is the longest pause after which people expect to go straight on. */
#define KEPT_NS (3600 * NS_PER_S)

struct bookmarks {
	struct bookmark sets[SETS][WAYS]; /* one with a position of zero is free */
};

struct bookmarks *bookmarks_new(void)
{
	return allocate(1, sizeof(struct bookmarks));
}

void bookmarks_free(struct bookmarks *bookmarks)
{
	free(bookmarks);
}

void bookmarks_add(struct bookmarks *bookmarks, const struct bookmark *bookmark)
{
	struct bookmark *set = bookmarks->sets[bookmark->party % SETS], *oldest = set;

	for (int i = 0; i < WAYS; i++)
		if (set[i].left_ns < oldest->left_ns)
			oldest = &set[i];
	*oldest = *bookmark;
}

bool bookmarks_take(struct bookmarks *bookmarks, u64 party, u64 position, u64 now_ns,
		    struct bookmark *found)
{
	struct bookmark *set = bookmarks->sets[party % SETS], *best = NULL;

	for (struct bookmark *mark = set; mark < set + WAYS; mark++) {
		if (mark->party != party || !mark->position || now_ns > mark->left_ns + KEPT_NS)
			continue;
		if (mark->position == position) {
			best = mark;
			break;
		}
		if (mark->viewing && (!best || mark->left_ns > best->left_ns))
			best = mark;
	}
	if (!best)
		return false;
	*found = *best;
	*best = (struct bookmark){};
	return true;
}
