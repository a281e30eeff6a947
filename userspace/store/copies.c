// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "model/parity.h"
#include "store/copies.h"

void copies_init(struct copies *copies, const struct store *store)
{
	u32 blocks = store->array.geometry.stride_blocks;

	*copies = (struct copies){ .blocks = allocate(blocks, sizeof(*copies->blocks)),
				   .most_blocks = blocks };
}

void copies_free(struct copies *copies)
{
	for (u32 i = 0; i < MAX_STRIPE_UNITS; i++)
		free(copies->units[i]);
	free(copies->blocks);
}

static u8 *block_of(struct copies *copies, u32 unit, u32 block)
{
	if (!copies->units[unit])
		copies->units[unit] = allocate_aligned(copies->most_blocks * BLOCK_BYTES);
	return copies->units[unit] + block * BLOCK_BYTES;
}

static bool is_right(struct copies *copies, const struct descriptor *desc, u32 unit, u32 block)
{
	return block_checksum(block_of(copies, unit, block)) ==
	       desc->checksums[copies->band.first_checksum[unit] + block];
}

/* Block by block, since each unit may be damaged in another place. */
static void make_unit(struct copies *copies, const struct descriptor *desc, u32 wanted)
{
	struct recipe recipe = {};

	for (u32 i = 0; i < copies->band.blocks; i++) {
		struct block_state *state = &copies->blocks[i];
		u32 sources = band_sources(&copies->band, wanted, state->right);
		const u8 *units[MAX_STRIPE_UNITS];

		if (state->known & UNIT_BIT(wanted) || !sources)
			continue;
		if (sources != recipe.sources)
			recipe_init(&recipe, &copies->band, wanted, sources);
		for_each_unit(unit, sources)
			units[unit] = block_of(copies, unit, i);
		recipe_apply(&recipe, units, block_of(copies, wanted, i), 1);
		state->known |= is_right(copies, desc, wanted, i) ? UNIT_BIT(wanted) : 0;
	}
}

static void make_wanted(struct copies *copies, const struct descriptor *desc)
{
	for_each_unit(unit, copies->wanted)
		make_unit(copies, desc, unit);
	copies->missing = 0;
	for (u32 i = 0; i < copies->band.blocks; i++)
		copies->missing += !!(copies->wanted & ~copies->blocks[i].known);
}

/* One bad sector fails a whole read, so the blocks are then read one by one. */
static void read_unit(struct copies *copies, const struct descriptor *desc, u32 unit,
		      const struct device *device)
{
	u64 first_byte = copies->band.extents[unit].first_byte;
	u32 blocks = copies->band.blocks, known = 0;
	bool whole;

	for (u32 i = 0; i < blocks; i++)
		known |= copies->blocks[i].known;
	whole = !(known & UNIT_BIT(unit)) &&
		!device_read(device, block_of(copies, unit, 0), blocks * BLOCK_BYTES, first_byte);
	copies->tried |= UNIT_BIT(unit);
	for (u32 i = 0; i < blocks; i++) {
		struct block_state *state = &copies->blocks[i];

		if (state->known & UNIT_BIT(unit) ||
		    (!whole && device_read(device, block_of(copies, unit, i), BLOCK_BYTES,
					   first_byte + i * BLOCK_BYTES)) ||
		    !is_right(copies, desc, unit, i))
			continue;
		state->right |= UNIT_BIT(unit);
		state->known |= UNIT_BIT(unit);
	}
}

void copies_read(struct copies *copies, const struct descriptor *desc, u32 unit,
		 const struct device *device)
{
	read_unit(copies, desc, unit, device);
	make_wanted(copies, desc);
}

static const struct device *device_of(const struct copies *copies, const struct store *store,
				      u32 unit)
{
	return store_device(store, copies->band.extents[unit].disk);
}

void copies_gather(struct copies *copies, const struct store *store, const struct title *title,
		   u32 block, u32 blocks, u32 wanted)
{
	const struct band *band = &copies->band;

	band_find(&copies->band, &title->desc, block, blocks);
	memset(copies->blocks, 0, band->blocks * sizeof(*copies->blocks));
	copies->wanted = (wanted ?: UNIT_BIT(band->own)) & band->present;
	copies->tried = 0;
	for_each_unit(unit, copies->wanted)
		if (device_of(copies, store, unit))
			read_unit(copies, &title->desc, unit, device_of(copies, store, unit));
	make_wanted(copies, &title->desc);
	for_each_unit(unit, band->present & ~copies->wanted)
		if (copies->missing && device_of(copies, store, unit))
			copies_read(copies, &title->desc, unit, device_of(copies, store, unit));
}

static bool can_repair(const struct copies *copies, u32 block, u32 unit)
{
	return copies->blocks[block].known & ~copies->blocks[block].right & UNIT_BIT(unit);
}

static int repair_unit(const struct copies *copies, const struct device *device, u32 unit)
{
	const struct band *band = &copies->band;
	int repaired = 0;

	for (u32 first = 0, end; first < band->blocks; first = end + 1) {
		for (end = first; end < band->blocks && can_repair(copies, end, unit); end++)
			repaired++;
		if (end > first &&
		    device_write(device, copies->units[unit] + first * BLOCK_BYTES,
				 (end - first) * BLOCK_BYTES,
				 band->extents[unit].first_byte + first * BLOCK_BYTES))
			return -1;
	}
	return repaired && device_sync(device) ? -1 : repaired;
}

static bool needs_repair(const struct copies *copies, u32 unit)
{
	for (u32 i = 0; i < copies->band.blocks; i++)
		if (can_repair(copies, i, unit))
			return true;
	return false;
}

/* A disk that has been replaced since it was opened may hold anything by now. */
int copies_repair(const struct copies *copies, struct store *store)
{
	int total = 0;

	for_each_unit(unit, copies->tried) {
		int repaired = 0;

		if (!needs_repair(copies, unit))
			continue;
		if (store_reload(store))
			return -1;
		if (device_of(copies, store, unit))
			repaired = repair_unit(copies, device_of(copies, store, unit), unit);
		if (repaired < 0)
			return -1;
		total += repaired;
	}
	return total;
}

int copies_report_loss(const struct copies *copies, const struct store *store,
		       const struct title *title)
{
	const struct extent *extent;
	u32 block = 0, wrong;

	while (!(copies->wanted & ~copies->blocks[block].known))
		block++;
	wrong = copies->tried & ~copies->blocks[block].right;
	extent = &copies->band.extents[__builtin_ctz(
		wrong ?: copies->wanted & ~copies->blocks[block].known)];
	if (!wrong)
		return fail("'%s' needs disk %u, which is out; see 'exedra status'",
			    title->entry.name, extent->disk);
	if (entries_mark_damaged(store->db, title->entry.id, true))
		return -1;
	return fail(
		"'%s' is damaged on %s at byte %llu, with no good copy on the disks that answer; " HOW_TO_MEND_DAMAGE,
		title->entry.name, store->members[extent->disk].device.path,
		extent->first_byte + block * BLOCK_BYTES);
}

int copies_get(struct copies *copies, const struct store *store, const struct title *title,
	       u8 *data, u64 offset, size_t bytes)
{
	while (bytes) {
		size_t skipped = offset % BLOCK_BYTES, got;

		copies_gather(copies, store, title, offset / BLOCK_BYTES,
			      div_round_up(skipped + bytes, BLOCK_BYTES), OWN_UNIT);
		if (copies->missing)
			return copies_report_loss(copies, store, title);
		got = MIN(bytes, copies->band.blocks * BLOCK_BYTES - skipped);
		memcpy(data, copies_own(copies) + skipped, got);
		data += got;
		offset += got;
		bytes -= got;
	}
	return 0;
}
