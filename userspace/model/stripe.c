// SPDX-License-Identifier: GPL-2.0
#include "model/stripe.h"

u32 stripe_count(const struct descriptor *desc)
{
	return desc->parities ? desc->nr_sets : desc->nr_whole_pieces;
}

static const struct piece *first_piece(const struct descriptor *desc, u32 index)
{
	return &desc->whole_pieces[desc->parities ? desc->sets[index].first_piece : index];
}

u32 stripe_of_block(const struct descriptor *desc, u32 block)
{
	u32 low = 0, high = stripe_count(desc) - 1;

	while (low < high) {
		u32 middle = high - (high - low) / 2;

		if (first_piece(desc, middle)->first_block <= block)
			low = middle;
		else
			high = middle - 1;
	}
	return low;
}

static void add_copy(struct stripe *stripe, const struct piece *piece, enum copy copy)
{
	stripe->units[stripe->width++] = (struct unit){ piece->disk[copy], piece->blocks,
							piece->offset[copy], piece->first_block };
}

void stripe_get(struct stripe *stripe, const struct descriptor *desc, u32 index)
{
	const struct parity_set *set = desc->parities ? &desc->sets[index] : NULL;
	const struct piece *first = first_piece(desc, index);

	stripe->first_block = first->first_block;
	stripe->blocks = 0;
	stripe->pieces = set ? set->pieces : 1;
	stripe->width = 0;
	for (const struct piece *piece = first; piece < first + stripe->pieces; piece++) {
		add_copy(stripe, piece, PRIMARY);
		stripe->blocks += piece->blocks;
	}
	if (desc->mirrored)
		add_copy(stripe, first, MIRROR);
	for (u32 i = 0; set && i < desc->parities; i++)
		stripe->units[stripe->width++] =
			(struct unit){ set->disk[i], first->blocks, set->offset[i],
				       set->first_checksum + i * first->blocks };
}

void stripe_move_unit(struct descriptor *desc, u32 index, u32 unit, u32 disk)
{
	struct parity_set *set = desc->parities ? &desc->sets[index] : NULL;

	if (!set)
		desc->pieces[index].disk[unit] = disk;
	else if (unit < set->pieces)
		desc->pieces[set->first_piece + unit].disk[PRIMARY] = disk;
	else
		set->disk[unit - set->pieces] = disk;
}

void band_find(struct band *band, const struct descriptor *desc, u32 block, u32 blocks)
{
	struct stripe stripe;
	u32 skipped;

	stripe_get(&stripe, desc, stripe_of_block(desc, block));
	band->blocks = MIN(blocks, desc->stride_blocks);
	band->pieces = stripe.pieces;
	band->width = stripe.width;
	band->own = 0;
	band->present = 0;
	for (skipped = block - stripe.first_block;
	     band->own + 1 < stripe.pieces && skipped >= stripe.units[band->own].blocks;)
		skipped -= stripe.units[band->own++].blocks;
	for (u32 i = 0; i < stripe.width; i++) {
		const struct unit *unit = &stripe.units[i];
		struct span span;

		band->extents[i] = (struct extent){ NO_DISK };
		if (skipped >= unit->blocks)
			continue;
		span = share_at(&desc->shares[unit->disk], unit->offset + skipped);
		band->blocks = MIN(band->blocks, MIN(span.blocks, unit->blocks - skipped));
		band->extents[i] = (struct extent){ unit->disk, 0, span.start * BLOCK_BYTES };
		band->first_checksum[i] = unit->first_checksum + skipped;
		band->present |= UNIT_BIT(i);
	}
	for_each_unit(unit, band->present)
		band->extents[unit].blocks = band->blocks;
}

u32 band_reachable(const struct band *band, const bool *out)
{
	u32 reachable = 0;

	for_each_unit(unit, band->present)
		reachable |= out[band->extents[unit].disk] ? 0 : UNIT_BIT(unit);
	return reachable;
}

/* Which units are left out, where there is a choice, changes from one stripe to the next. */
u32 band_sources(const struct band *band, u32 wanted, u32 readable)
{
	int needed = __builtin_popcount(band->present) - (int)(band->width - band->pieces);
	u32 sources = readable & band->present, unit;

	if (sources & UNIT_BIT(wanted))
		return UNIT_BIT(wanted);
	for (unit = band->extents[band->width - 1].disk + wanted;
	     __builtin_popcount(sources) > needed; unit++)
		sources &= ~UNIT_BIT(unit % band->width);
	return __builtin_popcount(sources) == needed ? sources : 0;
}

bool stripes_are_readable(const struct descriptor *desc, u32 block, u32 end_block, const bool *out)
{
	struct stripe stripe;

	for (u32 index = stripe_of_block(desc, block); index < stripe_count(desc); index++) {
		bool is_needed = false;
		u32 lost = 0;

		stripe_get(&stripe, desc, index);
		if (stripe.first_block >= end_block)
			break;
		for (u32 i = 0; i < stripe.width; i++) {
			const struct unit *unit = &stripe.units[i];

			lost += out[unit->disk];
			is_needed |= out[unit->disk] && i < stripe.pieces &&
				     unit->first_checksum < end_block &&
				     unit->first_checksum + unit->blocks > block;
		}
		if (is_needed && lost > stripe.width - stripe.pieces)
			return false;
	}
	return true;
}
