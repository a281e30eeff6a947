/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The free space of a disk of format 2, as spans that never touch each other. Each call looks at a
 * few of them, however many there are. All of them run inside a transaction.
 */
#ifndef STORE_HOLES_H
#define STORE_HOLES_H

#include "store/catalogue.h"

/* Fails if any of it is free already. */
int holes_give(sqlite3 *db, const struct label *label, u64 start, u64 blocks);
/* Fails unless all of it is free. */
int holes_claim(sqlite3 *db, const struct label *label, u64 start, u64 blocks);
/* Takes @blocks from the smallest hole that has them, or else the whole of the largest. */
int holes_take(sqlite3 *db, const struct label *label, u32 blocks, struct span *span);
/* Gives @share what it lacks: the outermost whole strides, which are the fastest, and the rest packed. */
int holes_fill(sqlite3 *db, const struct label *label, struct share *share);
/* The block after the last that is not free. */
int holes_end_of_used(sqlite3 *db, const struct label *label, u64 *end);

#endif
