/* SPDX-License-Identifier: GPL-2.0 */
/* Copying a title's bytes to the places that its descriptor has for them, with their parity. */
#ifndef STORE_FILING_H
#define STORE_FILING_H

#include "store/batch.h"
#include "store/ingest.h"

/* It sets the checksums of what it writes. *@unwritten is set if a disk, not the source, has failed it. */
int filing_copy(const struct store *store, const struct ingest *ingest, struct descriptor *desc,
		struct batch *batch, bool *unwritten);

#endif
