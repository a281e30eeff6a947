/* SPDX-License-Identifier: GPL-2.0 */
/* Opening, reading and removing stored titles. */
#ifndef STORE_TITLE_H
#define STORE_TITLE_H

#include "model/playback.h"
#include "store/store.h"

#define HOW_TO_MEND_DAMAGE \
	"connect any disk that is out and run 'exedra scrub'; if that does not help, remove it and add it again from its source"

/* While it is open its space stays its own, even if it is removed. An empty one has a zeroed @desc. */
struct title {
	struct title_entry entry;
	struct descriptor desc;
};

/* Fills what @entry repeats of @desc. */
void title_describe(const struct store *store, const struct descriptor *desc,
		    struct title_entry *entry);
bool title_fits_array(const struct store *store, const struct descriptor *desc);
/* @title->entry comes from the catalogue. Returns 0 with a message if it has gone since. */
int title_open(struct store *store, struct title *title);
/* The same, even for one that has been removed or restriped, and may still be playing. */
int title_open_stored(struct store *store, struct title *title);
/* The name may be that of a file in it. */
int title_open_by_name(struct store *store, const char *name, struct title *title);
void title_close(struct store *store, struct title *title);

/* Frees the space of titles that were removed or never finished, and are not in use. */
int title_reap(struct store *store);

#endif
