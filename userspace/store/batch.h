/* SPDX-License-Identifier: GPL-2.0 */
/* Gathers the small pieces of a title into large writes. */
#ifndef STORE_BATCH_H
#define STORE_BATCH_H

#include "store/store.h"

struct batch *batch_new(const struct store *store);
/*
 * For a batch that is still empty, and whose time on the disks is reserved. It holds so many @bytes until
 * the sync, and then keeps writes queued at each disk, since other programs' I/O would take any gap.
 */
void batch_hurry(struct batch *batch, u64 bytes);
int batch_write(struct batch *batch, const struct extent *extent, const u8 *data);
/* It writes to all the disks at once. When this succeeds, all that was written is on the platters. */
int batch_sync(struct batch *batch);
void batch_free(struct batch *batch);

#endif
