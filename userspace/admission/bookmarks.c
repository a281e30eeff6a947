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

static bool is_of(const struct bookmark *mark, u64 party, u64 now_ns)
{
	return mark->party == party && mark->position && now_ns <= mark->left_ns + KEPT_NS;
}

bool bookmarks_take(struct bookmarks *bookmarks, u64 party, u64 position, u64 now_ns,
		    struct bookmark *found)
{
	struct bookmark *set = bookmarks->sets[party % SETS];

	for (struct bookmark *mark = set; mark < set + WAYS; mark++) {
		if (is_of(mark, party, now_ns) && mark->position == position) {
			*found = *mark;
			*mark = (struct bookmark){};
			return true;
		}
	}
	return false;
}

bool bookmarks_take_viewing(struct bookmarks *bookmarks, u64 party, u64 now_ns,
			    struct bookmark *found)
{
	struct bookmark *set = bookmarks->sets[party % SETS], *latest = NULL;

	for (struct bookmark *mark = set; mark < set + WAYS; mark++)
		if (is_of(mark, party, now_ns) && mark->viewing &&
		    (!latest || mark->left_ns > latest->left_ns))
			latest = mark;
	if (!latest)
		return false;
	*found = *latest;
	*latest = (struct bookmark){};
	return true;
}
