// SPDX-License-Identifier: GPL-2.0
/* The two sorted queues of one class. A queued request's elv.priv[1] is its tree. */
#include "compat.h"
#include "cscan.h"

void exedra_cscan_add(struct exedra_cscan *cscan, struct request *rq)
{
	rq->elv.priv[1] = &cscan->tree[!cscan->serving];
	elv_rb_add(rq->elv.priv[1], rq);
}

void exedra_cscan_remove(struct request *rq)
{
	elv_rb_del(rq->elv.priv[1], rq);
}

/* Sorts @rq again after its first sector has changed. */
void exedra_cscan_moved(struct request *rq)
{
	elv_rb_del(rq->elv.priv[1], rq);
	elv_rb_add(rq->elv.priv[1], rq);
}

/* The next request of a queue that is not empty. */
struct request *exedra_cscan_peek(struct exedra_cscan *cscan)
{
	if (RB_EMPTY_ROOT(&cscan->tree[cscan->serving]))
		cscan->serving = !cscan->serving;
	return rb_entry(rb_first(&cscan->tree[cscan->serving]), struct request, rb_node);
}

struct request *exedra_cscan_find(struct exedra_cscan *cscan, sector_t sector)
{
	return elv_rb_find(&cscan->tree[0], sector) ?: elv_rb_find(&cscan->tree[1], sector);
}
