/* SPDX-License-Identifier: GPL-2.0 */
/* All the memory that serving takes, of which the pool is only a part. */
#ifndef USERSPACE_ADMISSION_FOOTPRINT_H
#define USERSPACE_ADMISSION_FOOTPRINT_H

#include "model/demand.h"

/* Pinned beyond a pool of @pool_blocks, so that slack has memory of its own. */
u32 footprint_loan_blocks(u32 pool_blocks, u32 stride_blocks);
/*
 * Pinned beyond those that admission knows of: one for each disk's health check, and enough
 * to replace those that the hung disks of each group cannot give back.
 */
u32 footprint_spare_blocks(const struct redundancy *redundancy, u32 nr_disks, u32 stride_blocks);
/* The daemon with nobody watching. */
u64 footprint_idle_bytes(const struct costing *costing, u32 stride_blocks);
/* What a viewer adds to that, with their socket, if nobody else is watching their title. */
u64 footprint_viewer_bytes(const struct descriptor *desc, const struct demand *demand);

#endif
