/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_CSCAN_H
#define EXEDRA_CSCAN_H

#include <linux/blk-mq.h>

/*
 * Dual-queue CSCAN. New requests gather in one tree while the other is served
 * in ascending order, and the two swap when that is empty. So a request waits
 * for two sweeps at most.
 *
 * A sweep may take in a set number of latecomers that lie ahead of the arm.
 * They shorten its seeks, and their number keeps its length bounded.
 */
struct exedra_cscan {
	struct rb_root tree[2];
	unsigned int serving; /* which of them */
	unsigned int count;
	unsigned int joins_left;
	sector_t head;
};

static inline bool exedra_cscan_empty(const struct exedra_cscan *cscan)
{
	return !cscan->count;
}

void exedra_cscan_add(struct exedra_cscan *cscan, struct request *rq);
void exedra_cscan_remove(struct exedra_cscan *cscan, struct request *rq);
void exedra_cscan_moved(struct request *rq);
struct request *exedra_cscan_peek(struct exedra_cscan *cscan, unsigned int joins);
struct request *exedra_cscan_find(struct exedra_cscan *cscan, sector_t sector);

#endif
