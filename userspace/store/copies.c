// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/copies.h"

void copies_init(struct copies *copies, const struct store *store)
{
	*copies = (struct copies){
		.data = allocate_aligned(stride_bytes(&store->array)),
		.scratch = allocate_aligned(stride_bytes(&store->array)),
		.right = allocate(store->array.geometry.stride_blocks, 1),
	};
}

void copies_free(struct copies *copies)
{
	free(copies->data);
	free(copies->scratch);
	free(copies->right);
}

void copies_begin(struct copies *copies, const struct playback_read *read)
{
	memset(copies->right, 0, read->blocks);
	memset(copies->tried, 0, sizeof(copies->tried));
	copies->missing = read->blocks;
}

/* One bad sector fails a whole read, so the blocks are then read one by one. */
void copies_read(struct copies *copies, const struct descriptor *desc,
		 const struct playback_read *read, enum copy copy, const struct device *device)
{
	u8 *into = copies->missing == read->blocks ? copies->data : copies->scratch;
	u64 first_byte = read->extent[copy].first_byte;
	bool whole = !device_read(device, into, read->blocks * BLOCK_BYTES, first_byte);

	copies->tried[copy] = true;
	for (u32 i = 0; i < read->blocks; i++) {
		u8 *block = into + i * BLOCK_BYTES;

		if ((!whole &&
		     device_read(device, block, BLOCK_BYTES, first_byte + i * BLOCK_BYTES)) ||
		    block_checksum(block) != desc->checksums[read->first_block + i])
			continue;
		if (!copies->right[i] && into != copies->data)
			memcpy(copies->data + i * BLOCK_BYTES, block, BLOCK_BYTES);
		copies->missing -= !copies->right[i];
		copies->right[i] |= 1 << copy;
	}
}

static const struct device *device_of(const struct store *store, const struct playback_read *read,
				      enum copy copy)
{
	return read->extent[copy].disk == NO_DISK ? NULL :
						    store_device(store, read->extent[copy].disk);
}

void copies_gather(struct copies *copies, const struct store *store, const struct title *title,
		   const struct playback_read *read, bool all)
{
	copies_begin(copies, read);
	for (int copy = 0; copy < COPIES && (all || copies->missing); copy++)
		if (device_of(store, read, copy))
			copies_read(copies, &title->desc, read, copy, device_of(store, read, copy));
}

static bool can_repair(const struct copies *copies, u32 block, enum copy copy)
{
	return copies->right[block] && !(copies->right[block] & 1 << copy);
}

static int repair_copy(const struct copies *copies, const struct device *device,
		       const struct playback_read *read, enum copy copy)
{
	int repaired = 0;

	for (u32 first = 0, end; first < read->blocks; first = end + 1) {
		for (end = first; end < read->blocks && can_repair(copies, end, copy); end++)
			repaired++;
		if (end > first &&
		    device_write(device, copies->data + first * BLOCK_BYTES,
				 (end - first) * BLOCK_BYTES,
				 read->extent[copy].first_byte + first * BLOCK_BYTES))
			return -1;
	}
	return repaired && device_sync(device) ? -1 : repaired;
}

static bool needs_repair(const struct copies *copies, const struct playback_read *read,
			 enum copy copy)
{
	for (u32 i = 0; i < read->blocks && copies->tried[copy]; i++)
		if (can_repair(copies, i, copy))
			return true;
	return false;
}

/* A disk that has been replaced since it was opened may hold anything by now. */
int copies_repair(const struct copies *copies, struct store *store,
		  const struct playback_read *read)
{
	int total = 0;

	for (int copy = 0; copy < COPIES; copy++) {
		int repaired = 0;

		if (!needs_repair(copies, read, copy))
			continue;
		if (store_reload(store))
			return -1;
		if (device_of(store, read, copy))
			repaired = repair_copy(copies, device_of(store, read, copy), read, copy);

		if (repaired < 0)
			return -1;
		total += repaired;
	}
	return total;
}

int copies_report_loss(const struct copies *copies, const struct store *store,
		       const struct title *title, const struct playback_read *read)
{
	enum copy copy = copies->tried[PRIMARY] ? PRIMARY : MIRROR;
	const struct extent *extent = &read->extent[copy];
	u32 block = 0;

	if (!copies->tried[copy])
		return fail("'%s' needs disk %u, which is out; see 'exedra status'",
			    title->entry.name, read->extent[PRIMARY].disk);
	while (copies->right[block])
		block++;
	return entries_mark_damaged(store->db, title->entry.id, true) ?:
									fail("'%s' is damaged on %s at byte %llu, with no good copy on the disks that answer; " HOW_TO_MEND_DAMAGE,
									     title->entry.name, store->members[extent->disk].device.path,
									     extent->first_byte + block * BLOCK_BYTES);
}
