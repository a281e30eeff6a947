/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_CSCAN_H
#define EXEDRA_CSCAN_H

#include <linux/blk-mq.h>

/*
 * Dual-queue CSCAN. New requests gather in one tree while the other is served
 * in ascending order, and the two swap when that is empty. So a request waits
 * for two sweeps at most, whatever arrives after it.
 */
struct exedra_cscan {
	struct rb_root tree[2];
	unsigned int serving; /* which of them */
};

static inline bool exedra_cscan_empty(const struct exedra_cscan *cscan)
{
	return RB_EMPTY_ROOT(&cscan->tree[0]) && RB_EMPTY_ROOT(&cscan->tree[1]);
}

void exedra_cscan_add(struct exedra_cscan *cscan, struct request *rq);
void exedra_cscan_remove(struct request *rq);
void exedra_cscan_moved(struct request *rq);
struct request *exedra_cscan_peek(struct exedra_cscan *cscan);
struct request *exedra_cscan_find(struct exedra_cscan *cscan, sector_t sector);

#endif
