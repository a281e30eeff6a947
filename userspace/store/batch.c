// SPDX-License-Identifier: GPL-2.0
#include "store/batch.h"

#define RUN_BYTES (4 * MIB)

struct run {
	u8 *data;
	u64 first_byte;
	size_t bytes;
};

struct batch {
	const struct store *store;
	struct run runs[MAX_DISKS];
};

struct batch *batch_new(const struct store *store)
{
	struct batch *batch = allocate(1, sizeof(*batch));

	batch->store = store;
	return batch;
}

static int flush(struct batch *batch, u32 disk)
{
	struct run *run = &batch->runs[disk];
	const struct device *device = store_target(batch->store, disk);
	size_t bytes = run->bytes;

	run->bytes = 0;
	if (!bytes)
		return 0;
	return device ? device_write(device, run->data, bytes, run->first_byte) : -1;
}

int batch_write(struct batch *batch, const struct extent *extent, const u8 *data)
{
	struct run *run = &batch->runs[extent->disk];

	if (!run->data)
		run->data = allocate_aligned(RUN_BYTES);
	for (u32 i = 0; i < extent->blocks; i++) {
		u64 byte = extent->first_byte + i * BLOCK_BYTES;

		if ((run->bytes == RUN_BYTES || run->first_byte + run->bytes != byte) &&
		    flush(batch, extent->disk))
			return -1;
		if (!run->bytes)
			run->first_byte = byte;
		memcpy(run->data + run->bytes, data + i * BLOCK_BYTES, BLOCK_BYTES);
		run->bytes += BLOCK_BYTES;
	}
	return 0;
}

int batch_sync(struct batch *batch)
{
	for (u32 disk = 0; disk < batch->store->nr_disks; disk++)
		if (batch->runs[disk].data &&
		    (!store_target(batch->store, disk) || flush(batch, disk) ||
		     device_sync(&batch->store->members[disk].device)))
			return -1;
	return 0;
}

void batch_free(struct batch *batch)
{
	for (u32 disk = 0; disk < batch->store->nr_disks; disk++)
		free(batch->runs[disk].data);
	free(batch);
}
