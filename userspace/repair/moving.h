/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A title that moves becomes a new one, which takes its name in one commit. Those who are watching
 * the old one keep it until they finish.
 */
#ifndef REPAIR_MOVING_H
#define REPAIR_MOVING_H

#include "repair/mend.h"
#include "store/copies.h"
#include "store/ingest.h"

struct moving {
	struct store *store;
	struct mend *mend;
	struct intake *intake;
	struct copies copies;
	struct progress progress; /* what @mend hears of, with the part of a title that is done */
	const struct title *title; /* while it is read */
	bool gives_way; /* a move fails as soon as another process has LOCK_LISTED */
};

void moving_init(struct moving *moving, struct store *store, struct mend *mend, settled_fn *settled,
		 void *context);
/* It settles all that it has taken. */
void moving_free(struct moving *moving);
/* Gives an open @title to the intake, checking what it reads. See struct ingest for the other two. */
int moving_add(struct moving *moving, const struct title *title, const struct descriptor *shifted,
	       bool keeps_layout);

#endif
