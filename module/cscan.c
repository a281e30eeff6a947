// SPDX-License-Identifier: GPL-2.0
/* The two sorted queues of one class. A queued request's elv.priv[1] is its tree. */
#include "compat.h"
#include "cscan.h"

void exedra_cscan_add(struct exedra_cscan *cscan, struct request *rq)
{
	bool joins = cscan->joins_left && blk_rq_pos(rq) >= cscan->head;

	cscan->joins_left -= joins;
	cscan->count++;
	rq->elv.priv[1] = &cscan->tree[joins ? cscan->serving : !cscan->serving];
	elv_rb_add(rq->elv.priv[1], rq);
}

void exedra_cscan_remove(struct exedra_cscan *cscan, struct request *rq)
{
	cscan->count--;
	elv_rb_del(rq->elv.priv[1], rq);
}

/* Sorts @rq again after its first sector has changed. */
void exedra_cscan_moved(struct request *rq)
{
	elv_rb_del(rq->elv.priv[1], rq);
	elv_rb_add(rq->elv.priv[1], rq);
}

/* The next request of a queue that is not empty. If it starts a sweep, @joins may join that. */
struct request *exedra_cscan_peek(struct exedra_cscan *cscan, unsigned int joins)
{
	struct request *rq;

	if (RB_EMPTY_ROOT(&cscan->tree[cscan->serving])) {
		cscan->serving = !cscan->serving;
		cscan->joins_left = joins;
	}
	rq = rb_entry(rb_first(&cscan->tree[cscan->serving]), struct request, rb_node);
	cscan->head = blk_rq_pos(rq);
	return rq;
}

struct request *exedra_cscan_find(struct exedra_cscan *cscan, sector_t sector)
{
	return elv_rb_find(&cscan->tree[0], sector) ?: elv_rb_find(&cscan->tree[1], sector);
}
