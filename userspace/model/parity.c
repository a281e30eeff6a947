// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <isa-l/erasure_code.h>

#include "model/parity.h"

void recipe_init(struct recipe *recipe, const struct band *band, u32 wanted, u32 sources)
{
	u8 code[MAX_STRIPE_UNITS * MAX_STRIPE_PIECES], factors[MAX_STRIPE_PIECES];
	u8 known[MAX_STRIPE_PIECES * MAX_STRIPE_PIECES], inverse[sizeof(known)];
	u32 zeroes = (UNIT_BIT(band->width) - 1) & ~band->present;
	size_t pieces = band->pieces, row = 0;
	int count = 0, singular;

	recipe->sources = sources;
	if (sources == UNIT_BIT(wanted)) {
		ec_init_tables(1, 1, &(u8){ 1 }, recipe->tables);
		return;
	}
	gf_gen_rs_matrix(code, (int)band->width, (int)pieces);
	for_each_unit(unit, sources | zeroes)
		memcpy(known + row++ * pieces, code + unit * pieces, pieces);
	assert(row == pieces);
	singular = gf_invert_matrix(known, inverse, (int)pieces);
	assert(!singular);
	row = 0;
	for_each_unit(unit, sources | zeroes) {
		u8 factor = 0;

		for (size_t i = 0; i < pieces; i++)
			factor ^= gf_mul(code[wanted * pieces + i], inverse[i * pieces + row]);
		if (sources & UNIT_BIT(unit))
			factors[count++] = factor;
		row++;
	}
	ec_init_tables(count, 1, factors, recipe->tables);
}

/* ISA-L writes to neither its tables nor its sources, though it does not declare them const. */
void recipe_apply(const struct recipe *recipe, const u8 *const *units, u8 *made, u32 blocks)
{
	u8 *sources[MAX_STRIPE_PIECES];
	int count = 0;

	for_each_unit(unit, recipe->sources)
		sources[count++] = (u8 *)units[unit];
	ec_encode_data((int)(blocks * BLOCK_BYTES), count, 1, (u8 *)recipe->tables, sources, &made);
}

void parity_add(const struct stripe *stripe, u32 piece, const u8 *data, u8 **parities, u32 blocks)
{
	u8 code[MAX_STRIPE_UNITS * MAX_STRIPE_PIECES];
	u8 tables[MAX_PARITIES * MAX_STRIPE_PIECES * FACTOR_TABLE_BYTES];
	int pieces = (int)stripe->pieces, rows = (int)stripe->width - pieces;

	gf_gen_rs_matrix(code, (int)stripe->width, pieces);
	ec_init_tables(pieces, rows, code + (size_t)pieces * pieces, tables);
	ec_encode_data_update((int)(blocks * BLOCK_BYTES), pieces, rows, (int)piece, tables,
			      (u8 *)data, parities);
}
