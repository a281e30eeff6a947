/* SPDX-License-Identifier: GPL-2.0 */
/* Comparing what has been read into the pool with its checksums, on all of the crew's threads. */
#ifndef ENGINE_CHECKING_H
#define ENGINE_CHECKING_H

#include "base/crew.h"
#include "kernel/libexedra.h"

/* Of a chain of @blocks that starts at @pool_block. Adds every thread's time to @spent_ns. */
bool checking_is_intact(struct crew *crew, const struct exedra_client *client, u32 pool_block,
			const u32 *checksums, u32 blocks, u64 *spent_ns);

#endif
