/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a new title its layout and its space. */
#ifndef STORE_PLACING_H
#define STORE_PLACING_H

#include "store/ingest.h"

/*
 * Fails if the title is too fast for the array's strides, unless it may go without its schedule.
 * Then it warns, and takes that from @ingest. It writes nothing.
 */
int placing_check(const struct store *store, struct ingest *ingest);
/* Fills @title's descriptor, all but the checksums, and its striping. Runs in a transaction. */
int placing_new(const struct store *store, const struct ingest *ingest, struct title *title);
/* The same for a title of which some pieces move. @vacated is given what they leave. */
int placing_shifted(const struct store *store, const struct ingest *ingest, struct title *title,
		    struct share *vacated);
/* The same for a reel, which gets its blocks only as it is published. */
int placing_bound(const struct store *store, const struct ingest *ingest, struct title *title);
/* The same for one that has the pieces of @old, in other blocks of the same disks. */
int placing_again(const struct store *store, const struct title *old, struct title *title);

#endif
