// SPDX-License-Identifier: GPL-2.0
/*
 * A stripe is written once, before its title is published, and never changed. So its parity cannot
 * disagree with its pieces after a crash.
 */
#include "model/parity.h"
#include "store/filing.h"

struct filing {
	const struct store *store;
	const struct ingest *ingest;
	struct descriptor *desc;
	struct batch *batch;
	bool *unwritten;
	u8 *data;

	struct stripe stripe;
	u32 writes; /* its units that are to be written */
	u8 *parities; /* end to end, or NULL if none is among those */
};

static u32 units_to_write(const struct filing *filing, u32 index)
{
	const struct stripe *stripe = &filing->stripe;
	struct stripe old;
	u32 units = 0;

	if (!filing->ingest->shifted)
		return UNIT_BIT(stripe->width) - 1;
	stripe_get(&old, &filing->ingest->moved->desc, index);
	for (u32 i = 0; i < stripe->width; i++)
		units |= stripe->units[i].disk != old.units[i].disk ? UNIT_BIT(i) : 0;
	return units;
}

static void take_checksums(struct filing *filing, u32 first, const u8 *data, u32 blocks)
{
	for (u32 i = 0; i < blocks; i++)
		filing->desc->checksums[first + i] = block_checksum(data + i * BLOCK_BYTES);
}

static int write_unit(struct filing *filing, const struct extent *extent, const u8 *data)
{
	if (store_target(filing->store, extent->disk) && batch_write(filing->batch, extent, data))
		*filing->unwritten = true;
	return *filing->unwritten ? -1 : 0;
}

static u8 *parity_at(const struct filing *filing, u32 parity, u32 block)
{
	return filing->parities + (parity * filing->stripe.units->blocks + block) * BLOCK_BYTES;
}

static int copy_band(struct filing *filing, const struct band *band, u32 block)
{
	const struct ingest *ingest = filing->ingest;
	const struct stripe *stripe = &filing->stripe;
	u32 copies = filing->writes &
		     (filing->desc->parities ? UNIT_BIT(band->own) : band->present);
	u8 *parities[MAX_PARITIES];

	if (!copies && !filing->parities)
		return 0;
	if (ingest->read(ingest->source, filing->data, block * BLOCK_BYTES,
			 band->blocks * BLOCK_BYTES))
		return -1;
	take_checksums(filing, block, filing->data, band->blocks);
	for_each_unit(unit, copies)
		if (write_unit(filing, &band->extents[unit], filing->data))
			return -1;
	if (!filing->parities)
		return 0;
	for (u32 i = 0; i < filing->desc->parities; i++)
		parities[i] = parity_at(filing, i, block - stripe->units[band->own].first_checksum);
	parity_add(stripe, band->own, filing->data, parities, band->blocks);
	return 0;
}

static int write_parity(struct filing *filing)
{
	const struct stripe *stripe = &filing->stripe;
	struct band band;

	for (u32 done = 0; done < stripe->units->blocks; done += band.blocks) {
		band_find(&band, filing->desc, stripe->first_block + done, UINT32_MAX);
		for_each_unit(parity, filing->writes >> stripe->pieces) {
			const u8 *data = parity_at(filing, parity, done);
			u32 unit = stripe->pieces + parity;

			take_checksums(filing, band.first_checksum[unit], data, band.blocks);
			if (write_unit(filing, &band.extents[unit], data))
				return -1;
		}
	}
	return 0;
}

static int copy_stripe(struct filing *filing, u32 index)
{
	const struct stripe *stripe = &filing->stripe;
	u32 parities = filing->desc->parities, block, end;
	struct band band;
	int err = 0;

	stripe_get(&filing->stripe, filing->desc, index);
	filing->writes = units_to_write(filing, index);
	filing->parities =
		parities && filing->writes >> stripe->pieces ?
			allocate_aligned(BLOCK_BYTES * parities * stripe->units->blocks) :
			NULL;
	end = stripe->first_block + stripe->blocks;
	for (block = stripe->first_block; filing->writes && block < end && !err;
	     block += band.blocks) {
		band_find(&band, filing->desc, block, end - block);
		err = copy_band(filing, &band, block);
	}
	if (!err && filing->parities)
		err = write_parity(filing);
	free(filing->parities);
	return err;
}

int filing_copy(const struct store *store, const struct ingest *ingest, struct descriptor *desc,
		struct batch *batch, bool *unwritten)
{
	struct filing filing = {
		store, ingest,	  desc,
		batch, unwritten, resize(NULL, MIN(desc->stride_blocks, desc->blocks), BLOCK_BYTES)
	};
	int err = 0;

	*unwritten = false;
	for (u32 index = 0; index < stripe_count(desc) && !err; index++)
		err = copy_stripe(&filing, index);
	free(filing.data);
	return err;
}
