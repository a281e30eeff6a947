// SPDX-License-Identifier: GPL-2.0
#include "base/thread.h"
#include "store/batch.h"

/* For each disk. */
#define HELD_BYTES (4 * MIB)

/* What is yet to be written to one disk. The data of the spans lies end to end. */
struct load {
	u8 *data;
	struct share share;
};

struct batch {
	const struct store *store;
	struct load loads[MAX_DISKS];
	u32 disks[MAX_DISKS], nr_disks; /* that it has been given anything for */
};

struct batch *batch_new(const struct store *store)
{
	struct batch *batch = allocate(1, sizeof(*batch));

	batch->store = store;
	return batch;
}

static int write_load(struct batch *batch, u32 disk)
{
	struct load *load = &batch->loads[disk];
	const struct device *device = store_target(batch->store, disk);
	const struct span *spans = load->share.spans;
	int err = device ? 0 : -1;

	for (u32 i = 0; i < load->share.nr_spans && !err; i++)
		err = device_write(device, load->data + spans[i].offset * BLOCK_BYTES,
				   spans[i].blocks * BLOCK_BYTES, spans[i].start * BLOCK_BYTES);
	free(load->share.spans);
	load->share = (struct share){};
	return err;
}

int batch_write(struct batch *batch, const struct extent *extent, const u8 *data)
{
	struct load *load = &batch->loads[extent->disk];

	if (!load->data) {
		load->data = allocate_dirty(HELD_BYTES);
		batch->disks[batch->nr_disks++] = extent->disk;
	}
	for (u32 i = 0; i < extent->blocks; i++) {
		if (load->share.blocks * BLOCK_BYTES == HELD_BYTES &&
		    write_load(batch, extent->disk))
			return -1;
		memcpy(load->data + load->share.blocks++ * BLOCK_BYTES, data + i * BLOCK_BYTES,
		       BLOCK_BYTES);
		share_extend(&load->share, extent->first_byte / BLOCK_BYTES + i, 1);
	}
	return 0;
}

static int sync_disk(void *context, u32 item)
{
	struct batch *batch = context;
	u32 disk = batch->disks[item];

	return write_load(batch, disk) ?: device_sync(&batch->store->members[disk].device);
}

int batch_sync(struct batch *batch)
{
	return threads_run(sync_disk, batch, batch->nr_disks);
}

void batch_free(struct batch *batch)
{
	for (u32 i = 0; i < batch->nr_disks; i++) {
		free(batch->loads[batch->disks[i]].data);
		free(batch->loads[batch->disks[i]].share.spans);
	}
	free(batch);
}
