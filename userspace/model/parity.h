/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The arithmetic of parity, which ISA-L does. It is that of RAID-6: the first parity is the sum of a
 * stripe's pieces in GF(2^8), and the second is the sum of 2^i times piece i.
 */
#ifndef MODEL_PARITY_H
#define MODEL_PARITY_H

#include "model/stripe.h"

/* What ISA-L makes of one factor. */
#define FACTOR_TABLE_BYTES 32

/* How one unit of a band is made of others: each is multiplied by a factor, and they are added. */
struct recipe {
	u32 sources;
	u8 tables[MAX_STRIPE_PIECES * FACTOR_TABLE_BYTES];
};

/* @sources is what band_sources() has given, and is not empty. */
void recipe_init(struct recipe *recipe, const struct band *band, u32 wanted, u32 sources);
/* @units has the data of each of the sources, by its number. @made overlaps none of them. */
void recipe_apply(const struct recipe *recipe, const u8 *const *units, u8 *made, u32 blocks);

/* Adds some @blocks of one @piece of @stripe to the same blocks of each parity, which start as zeroes. */
void parity_add(const struct stripe *stripe, u32 piece, const u8 *data, u8 **parities, u32 blocks);

#endif
