// SPDX-License-Identifier: GPL-2.0
#include "admission/budget.h"
#include "admission/price.h"
#include "admission/refusals.h"

/* Each has its descriptor in memory. */
#define MOST_TITLES 256
#define FAILED_WORK (ROUND_WORK / 4)

static void drop_first(struct admission *admission)
{
	struct refusals *refusals = &admission->refusals;
	struct playable *title = TAILQ_FIRST(&refusals->titles);

	TAILQ_REMOVE(&refusals->titles, title, refused_link);
	refusals->nr_titles--;
	title->refused_round = 0;
	playable_put(admission, title);
}

void refusals_keep_title(struct admission *admission, struct playable *title)
{
	struct refusals *refusals = &admission->refusals;

	if (title->refused_round) {
		TAILQ_REMOVE(&refusals->titles, title, refused_link);
	} else {
		playable_get(admission, title);
		refusals->nr_titles++;
	}
	title->refused_round = this_round(admission) + 1;
	TAILQ_INSERT_TAIL(&refusals->titles, title, refused_link);
	if (refusals->nr_titles > MOST_TITLES)
		drop_first(admission);
}

void refusals_note(struct admission *admission, const struct need *need, enum resource lacking,
		   u64 work)
{
	struct refusals *refusals = &admission->refusals;

	if (!refusals->work || need->network_kib < refusals->least_network_kib) {
		refusals->least_network_kib = need->network_kib;
		refusals->lacking = lacking;
	}
	refusals->work += work;
}

/* A title that is lighter than all that have failed may yet fit, so it has its try. */
enum resource refusals_foretell(const struct admission *admission, const struct need *need)
{
	const struct refusals *refusals = &admission->refusals;

	return refusals->work >= FAILED_WORK && need->network_kib >= refusals->least_network_kib ?
		       refusals->lacking :
		       RESOURCE_NONE;
}

void refusals_begin_round(struct admission *admission)
{
	struct refusals *refusals = &admission->refusals;

	refusals->work = 0;
	while (refusals->nr_titles &&
	       TAILQ_FIRST(&refusals->titles)->refused_round < this_round(admission))
		drop_first(admission);
}

void refusals_free(struct admission *admission)
{
	while (admission->refusals.nr_titles)
		drop_first(admission);
}
