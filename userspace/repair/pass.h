/* SPDX-License-Identifier: GPL-2.0 */
/* What a scrub and a rebuild share: going through every stripe of every title, and saving the place. */
#ifndef REPAIR_PASS_H
#define REPAIR_PASS_H

#include "repair/mend.h"
#include "store/batch.h"
#include "store/copies.h"

struct pass;

struct pass_ops {
	u32 most_blocks; /* in a band */
	/* For the band at the place of the pass. It adds what that does to the bytes that are done. */
	int (*band)(struct pass *pass, const struct title *title, const struct band *band);
	/* Whether it sees to the records that @disk has. */
	bool (*concerns)(const struct pass *pass, u32 disk);
	/* After a title's data and records, of which so many were @repaired. It may be NULL. */
	int (*title_done)(struct pass *pass, const struct title *title, u32 repaired);
	/* Has @saved go back to what is finished. It runs in the transaction that saves that, and may be NULL. */
	int (*settle)(struct pass *pass, struct progress *saved);
};

struct pass {
	const struct pass_ops *ops;
	struct store *store;
	struct mend *mend;
	struct progress progress;
	struct copies copies;
	struct batch *batch;
	struct id_list held; /* titles that stay locked, since their space may yet be written to */
	u64 saved_ns;
	s64 damaged_id; /* the last title that it has said is damaged */
};

/* Returns 1 if the task has been started and not ended, as progress_load() does. Free it in any case. */
int pass_init(struct pass *pass, const struct pass_ops *ops, struct store *store,
	      struct mend *mend);
void pass_free(struct pass *pass);
int pass_titles(struct pass *pass);
int pass_save(struct pass *pass);
/* It also lets the caller of the task hear how far that has got. */
int pass_save_if_due(struct pass *pass);

/* As copies_gather(), but it fails if a loss may be only that a disk has gone. */
int pass_gather(struct pass *pass, const struct title *title, u32 block, u32 blocks, u32 wanted);
/* After that: marks the title if any of it is missing. It fails likewise. */
int pass_count_loss(struct pass *pass, const struct title *title);

#endif
