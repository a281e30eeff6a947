// SPDX-License-Identifier: GPL-2.0
/* The moments of a sweep, as tracepoints and as messages in blktrace. */
#include <linux/blktrace_api.h>

#include "stream.h"
#include "trace.h"

#define CREATE_TRACE_POINTS
#include "tracepoints.h"

void exedra_trace_round_start(const struct exedra_disk *disk, u32 reads)
{
	trace_exedra_round_start(disk->bdev->bd_dev, disk->sweep_round, reads);
	blk_add_trace_msg(disk->lane->queue, "exedra round %llu reads %u", disk->sweep_round,
			  reads);
}

/* Sectors count from the start of the whole disk, as blktrace's do. */
void exedra_trace_read(const struct exedra_fetch *fetch)
{
	const struct exedra_disk *disk = fetch->disk;
	u64 sectors = (u64)fetch->blocks << (disk->array->pool.block_shift - SECTOR_SHIFT);
	const struct exedra_job *job;

	list_for_each_entry(job, &fetch->jobs, fetch_link)
		blk_add_trace_msg(disk->lane->queue, "exedra stream %u sector %llu + %llu",
				  job->event.stream, get_start_sect(disk->bdev) + fetch->sector,
				  sectors);
}

void exedra_trace_sweep_end(const struct exedra_disk *disk, u64 busy_ns)
{
	trace_exedra_sweep_end(disk->bdev->bd_dev, disk->sweep_round, busy_ns);
	blk_add_trace_msg(disk->lane->queue, "exedra end %llu", disk->sweep_round);
}

void exedra_trace_bypass(const struct exedra_disk *disk)
{
	blk_add_trace_msg(disk->lane->queue, "exedra bypass %llu", disk->sweep_round);
}

void exedra_trace_overrun(const struct exedra_disk *disk, u64 late_ns)
{
	trace_exedra_overrun(disk->bdev->bd_dev, disk->sweep_round, late_ns);
	blk_add_trace_msg(disk->lane->queue, "exedra overrun %llu", disk->sweep_round);
}
