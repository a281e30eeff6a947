// SPDX-License-Identifier: GPL-2.0
/* The life of an array. */
#include <linux/slab.h>

#include "array.h"
#include "disk.h"
#include "stream.h"

struct exedra_array *exedra_array_create(const struct exedra_setup *setup)
{
	struct exedra_array *array = kzalloc(sizeof(*array), GFP_KERNEL_ACCOUNT);
	int err;

	if (!array)
		return ERR_PTR(-ENOMEM);
	err = exedra_pool_init(&array->pool, setup->block_bytes, setup->pool_blocks);
	if (err)
		goto destroy_pool;
	/* Every disk's worker may sleep in the block layer at once, and its watchdog must run. */
	array->sweepers = alloc_workqueue("exedra", WQ_UNBOUND | WQ_HIGHPRI | WQ_MEM_RECLAIM,
					  2 * EXEDRA_MAX_DISKS);
	if (!array->sweepers) {
		err = -ENOMEM;
		goto destroy_pool;
	}
	mutex_init(&array->lock);
	init_waitqueue_head(&array->wait);
	xa_init_flags(&array->streams, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
	INIT_LIST_HEAD(&array->events);
	exedra_clock_start(array, setup->round_ns);
	return array;

destroy_pool:
	exedra_pool_destroy(&array->pool);
	kfree(array);
	return ERR_PTR(err);
}

/*
 * No ioctl or mapping is left, so only the clock and the drives can start
 * work. Closing the streams leaves the disks nothing new to submit. The clock
 * runs until each disk's last bio is back, since it is what frees a worker
 * that is stuck behind other programs' I/O. After that, nothing can queue a
 * worker or write to the pool.
 */
void exedra_array_destroy(struct exedra_array *array)
{
	struct exedra_stream *stream;
	unsigned long id;
	u32 i;

	mutex_lock(&array->lock);
	xa_for_each(&array->streams, id, stream) {
		exedra_stream_close(array, stream);
		cond_resched();
	}
	mutex_unlock(&array->lock);
	for (i = 0; i < EXEDRA_MAX_DISKS; i++)
		if (array->disks[i])
			exedra_disk_drain(array->disks[i]);
	exedra_clock_stop(array);
	for (i = 0; i < EXEDRA_MAX_DISKS; i++)
		if (array->disks[i])
			exedra_disk_destroy(array->disks[i]);
	destroy_workqueue(array->sweepers);

	WARN_ON_ONCE(array->pool.free_blocks != array->pool.blocks);
	exedra_pool_destroy(&array->pool);
	xa_destroy(&array->streams);
	mutex_destroy(&array->lock);
	kfree(array);
}
