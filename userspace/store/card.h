/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A card is what the disks record of a title, so that they do not depend on the catalogue: its name
 * and the like, and its descriptor or the places of the copies of that. Format 1 keeps cards in
 * slots, and format 2 in the journal.
 */
#ifndef STORE_CARD_H
#define STORE_CARD_H

#include "store/batch.h"
#include "store/space.h"

struct card {
	struct title_entry entry; /* without what follows from the descriptor */
	u32 descriptor_bytes;
	const u8 *descriptor; /* if it has no copies elsewhere; not the card's own */
	u64 descriptor_sum; /* the checksum that ends each copy; zero in a slot, which has none */
	u32 nr_copies;
	u32 disks[DESCRIPTOR_COPIES];
	struct share shares[DESCRIPTOR_COPIES];
};

void card_free(struct card *card);
/*
 * From the catalogue's places. With no @descriptor, only the disks are of use. Free @card even on
 * failure.
 */
int card_locate(const struct store *store, const struct title_entry *entry,
		const struct record_writer *descriptor, struct card *card);
/* Takes the places that @card names. Runs in a transaction. */
int card_claim(const struct store *store, const struct card *card);

/* It passes over a disk that takes no writes. */
int card_write_descriptor(const struct store *store, const struct card *card,
			  const struct record_writer *descriptor, struct batch *batch);
/* Rewrites one copy if it is wrong, and then returns 1. */
int card_mend_descriptor(const struct store *store, const struct card *card, u32 copy,
			 const struct record_writer *descriptor);
/* From whichever copy is sound. The caller frees both, unless this fails. */
int card_read_descriptor(const struct store *store, const struct card *card,
			 struct record_writer *record, struct descriptor *desc);

/* The fields that both formats have. */
void card_encode_names(const struct title_entry *entry, struct record_writer *writer);
void card_decode_names(struct title_entry *entry, struct record_reader *reader);

#endif
