// SPDX-License-Identifier: GPL-2.0
#include <assert.h>

#include "base/thread.h"
#include "store/batch.h"

/* For each disk. */
#define HELD_BYTES (4 * MIB)
/* A flush waits for the writes that are in the drive, so one more than those must be queued. */
#define HURRIED_LANES 3

/* What is yet to be written to one disk. The data of the spans lies end to end. */
struct load {
	u8 *data;
	struct share share;
};

/* Blocks of a load that one thread writes. */
struct lane {
	u32 disk, first, end;
};

struct batch {
	const struct store *store;
	u64 held_bytes;
	u32 most_lanes;
	struct load loads[MAX_DISKS];
	u32 disks[MAX_DISKS], nr_disks; /* that it has been given anything for */
	struct lane lanes[MAX_DISKS * HURRIED_LANES];
};

struct batch *batch_new(const struct store *store)
{
	struct batch *batch = allocate(1, sizeof(*batch));

	batch->store = store;
	batch->held_bytes = HELD_BYTES;
	batch->most_lanes = 1;
	return batch;
}

void batch_hurry(struct batch *batch, u64 bytes)
{
	assert(!batch->nr_disks);
	batch->held_bytes += round_up(bytes, BLOCK_BYTES);
	batch->most_lanes = HURRIED_LANES;
}

static int write_lane(const struct batch *batch, struct lane lane)
{
	const struct load *load = &batch->loads[lane.disk];
	const struct device *device = store_target(batch->store, lane.disk);
	int err = device ? 0 : -1;

	while (lane.first < lane.end && !err) {
		struct span span = share_at(&load->share, lane.first);
		u32 blocks = MIN(span.blocks, lane.end - lane.first);

		err = device_write(device, load->data + lane.first * BLOCK_BYTES,
				   blocks * BLOCK_BYTES, span.start * BLOCK_BYTES);
		lane.first += blocks;
	}
	return err;
}

static void empty(struct load *load)
{
	free(load->share.spans);
	load->share = (struct share){};
}

int batch_write(struct batch *batch, const struct extent *extent, const u8 *data)
{
	struct load *load = &batch->loads[extent->disk];

	if (!load->data) {
		load->data = allocate_dirty(batch->held_bytes);
		batch->disks[batch->nr_disks++] = extent->disk;
	}
	for (u32 i = 0; i < extent->blocks; i++) {
		if (load->share.blocks * BLOCK_BYTES == batch->held_bytes) {
			int err = write_lane(batch,
					     (struct lane){ extent->disk, 0, load->share.blocks });

			empty(load);
			if (err)
				return -1;
		}
		memcpy(load->data + load->share.blocks++ * BLOCK_BYTES, data + i * BLOCK_BYTES,
		       BLOCK_BYTES);
		share_extend(&load->share, extent->first_byte / BLOCK_BYTES + i, 1);
	}
	return 0;
}

static int sync_lane(void *context, u32 item)
{
	const struct batch *batch = context;
	struct lane lane = batch->lanes[item];

	return write_lane(batch, lane) ?: device_sync(&batch->store->members[lane.disk].device);
}

/* Each has whole bursts, so that they cost no more than one would. Returns how many. */
static u32 make_lanes(const struct batch *batch, u32 disk, struct lane *lanes)
{
	u64 burst = MAX(batch->store->members[disk].device.burst_bytes / BLOCK_BYTES, 1);
	u32 blocks = batch->loads[disk].share.blocks, first = 0, count = 0;
	u64 each = round_up(div_round_up(blocks, batch->most_lanes), burst);

	do {
		lanes[count] = (struct lane){ disk, first, MIN(first + each, blocks) };
		first = lanes[count++].end;
	} while (first < blocks);
	return count;
}

int batch_sync(struct batch *batch)
{
	u32 count = 0;
	int err;

	for (u32 i = 0; i < batch->nr_disks; i++)
		count += make_lanes(batch, batch->disks[i], batch->lanes + count);
	err = threads_run(sync_lane, batch, count);
	for (u32 i = 0; i < batch->nr_disks; i++)
		empty(&batch->loads[batch->disks[i]]);
	return err;
}

void batch_free(struct batch *batch)
{
	for (u32 i = 0; i < batch->nr_disks; i++) {
		free(batch->loads[batch->disks[i]].data);
		empty(&batch->loads[batch->disks[i]]);
	}
	free(batch);
}
