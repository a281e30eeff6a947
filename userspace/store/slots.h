/* SPDX-License-Identifier: GPL-2.0 */
/* The directory of format 1: a slot with the title's card, on each disk that has its descriptor. */
#ifndef STORE_SLOTS_H
#define STORE_SLOTS_H

#include "store/card.h"

/* The first release takes no longer type from a slot. */
#define MAX_SLOT_TYPE_BYTES 31

/* Gives @entry a free slot. Runs in a transaction. */
int slots_reserve(const struct store *store, struct title_entry *entry);
/* These pass over a stale disk, and sync. The descriptor's copies must be on the platters first. */
int slots_write(const struct store *store, const struct card *card);
int slots_erase(struct store *store, const struct title_entry *entry);
/* Rewrites the slot beside one copy if it is wrong, and then returns 1. */
int slots_mend(const struct store *store, const struct card *card, u32 copy);
/* Appends the cards of a disk to @cards. Returns how many slots could not be read. */
u32 slots_scan(const struct store *store, u32 disk, struct card **cards, size_t *count);

#endif
