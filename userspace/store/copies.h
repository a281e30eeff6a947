/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a title's blocks from whichever copy is right, and putting the other right. */
#ifndef STORE_COPIES_H
#define STORE_COPIES_H

#include "store/title.h"

/* The blocks of one read. */
struct copies {
	u8 *data; /* each block that some copy has right */
	u8 *scratch;
	u8 *right; /* for each block, a bit for each copy that was read and has it right */
	bool tried[COPIES];
	u32 missing; /* blocks that no copy has had right so far */
};

void copies_init(struct copies *copies, const struct store *store);
void copies_free(struct copies *copies);

/* Forgets the last read. */
void copies_begin(struct copies *copies, const struct playback_read *read);
void copies_read(struct copies *copies, const struct descriptor *desc,
		 const struct playback_read *read, enum copy copy, const struct device *device);
/* Reads from sound disks: every copy if @all, and otherwise until each block is right. */
void copies_gather(struct copies *copies, const struct store *store, const struct title *title,
		   const struct playback_read *read, bool all);
/* Rewrites the wrong blocks of the copies that were read. Returns how many, or -1. */
int copies_repair(const struct copies *copies, struct store *store,
		  const struct playback_read *read);
/* Marks the title if a copy was read and found wrong, and fails with the place of the loss. */
int copies_report_loss(const struct copies *copies, const struct store *store,
		       const struct title *title, const struct playback_read *read);

#endif
