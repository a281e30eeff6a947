// SPDX-License-Identifier: GPL-2.0
/*
 * Which request goes to the drive next, if any.
 *
 * A drive serves its own queue in its own order, and nothing can be taken back
 * from it. So priority lies as much in holding requests back as in choosing.
 */
#include <linux/bitfield.h>

#include "elevator.h"

/* Paced readers return about once a second; the drive is kept clear for them. */
#define REALTIME_MEMORY (3 * HZ)
/* Lower classes that find no slack for this long get one request regardless. */
#define STARVED_ROUNDS 2

/* In the drive, a request's elv.priv[0] is a ticket and elv.priv[1] its cost. */
#define TICKET_VALID BIT(0)
#define TICKET_CLASS GENMASK(2, 1)
#define TICKET_BATCH GENMASK(15, 3)

static bool has_queued(const struct exedra_elevator *elv, enum exedra_class class)
{
	return !exedra_cscan_empty(&elv->class[class].cscan);
}

static bool lower_has_queued(const struct exedra_elevator *elv)
{
	return has_queued(elv, EXEDRA_REALTIME) || has_queued(elv, EXEDRA_BACKGROUND);
}

static unsigned int lower_in_flight(const struct exedra_elevator *elv)
{
	return elv->class[EXEDRA_REALTIME].in_flight + elv->class[EXEDRA_BACKGROUND].in_flight;
}

void exedra_dispatch_arriving(struct exedra_elevator *elv, enum exedra_class class)
{
	if (!lower_has_queued(elv))
		elv->slack_wanted_since = jiffies;
	if (!has_queued(elv, class))
		elv->class[class].waiting_since = jiffies;
	if (class == EXEDRA_REALTIME)
		WRITE_ONCE(elv->realtime_until, (jiffies + REALTIME_MEMORY) ?: 1);
	else if (elv->realtime_until && !exedra_elevator_sees_realtime(elv))
		WRITE_ONCE(elv->realtime_until, 0);
}

/* What @rq will probably take. A discard moves no data. */
static u32 cost_ns(const struct exedra_elevator *elv, struct request *rq)
{
	const struct exedra_timing *timing = &elv->lane->timing;
	u64 ns = 0;

	if (req_op(rq) != REQ_OP_DISCARD)
		ns = div64_u64((u64)blk_rq_bytes(rq) * NSEC_PER_SEC, timing->bytes_per_s);
	if (req_op(rq) == REQ_OP_DISCARD || blk_rq_pos(rq) != elv->next_sector)
		ns += timing->access_ns;
	return min_t(u64, ns, U32_MAX);
}

/*
 * A drive takes the nearest command first, and may pass over a far one for
 * seconds. Giving it nothing new forces its hand.
 */
static bool drive_is_unfair(const struct exedra_elevator *elv)
{
	unsigned long since = elv->sequence - elv->oldest_batch * EXEDRA_BATCH_REQUESTS;

	return since >= EXEDRA_BATCHES * EXEDRA_BATCH_REQUESTS ||
	       since - lower_in_flight(elv) >= READ_ONCE(elv->overtake_limit);
}

static bool background_is_starved(const struct exedra_elevator *elv)
{
	return time_after(jiffies, elv->class[EXEDRA_BACKGROUND].waiting_since +
					   msecs_to_jiffies(READ_ONCE(elv->starve_ms)));
}

/* The next request of the lower classes, as if there were no sweeps. */
static struct request *choose_lower(struct exedra_elevator *elv)
{
	struct exedra_class_queue *realtime = &elv->class[EXEDRA_REALTIME];
	struct exedra_class_queue *background = &elv->class[EXEDRA_BACKGROUND];
	bool contested = realtime->in_flight || has_queued(elv, EXEDRA_REALTIME);

	if (lower_in_flight(elv) && drive_is_unfair(elv))
		return NULL;
	if (has_queued(elv, EXEDRA_BACKGROUND) && (!contested || background_is_starved(elv)) &&
	    (!exedra_elevator_sees_realtime(elv) ||
	     background->in_flight < READ_ONCE(elv->guarded_depth)))
		return exedra_cscan_peek(&background->cscan);
	return has_queued(elv, EXEDRA_REALTIME) ? exedra_cscan_peek(&realtime->cscan) : NULL;
}

static bool fits_slack(const struct exedra_elevator *elv, struct request *rq)
{
	return lower_in_flight(elv) < READ_ONCE(elv->guarded_depth) &&
	       ktime_get_ns() + elv->cost_ns + cost_ns(elv, rq) <= elv->lane->slack_end_ns;
}

/* Sweeps leave no slack if the disk is failing, or too little if a request is huge. */
static bool lower_is_starved(const struct exedra_elevator *elv)
{
	unsigned long patience = nsecs_to_jiffies(STARVED_ROUNDS * elv->lane->timing.round_ns);

	/* Breaking into a sweep is the last resort. */
	if (!elv->lane->slack_end_ns)
		patience *= 2;
	return !lower_in_flight(elv) && time_after(jiffies, elv->slack_wanted_since + patience);
}

static struct request *choose_admitted(struct exedra_elevator *elv)
{
	struct exedra_class_queue *admitted = &elv->class[EXEDRA_ADMITTED];

	/* A stray request in the drive would pull the arm out of the sweep. */
	if (lower_in_flight(elv) || admitted->in_flight >= READ_ONCE(elv->admitted_depth))
		return NULL;
	return exedra_cscan_peek(&admitted->cscan);
}

/* Returns NULL only if a completion, an arrival or the array will call again. */
struct request *exedra_dispatch_choose(struct exedra_elevator *elv)
{
	struct request *rq;

	lockdep_assert_held(&elv->lane->lock);
	rq = choose_lower(elv);
	if (rq && elv->lane->claimed && !fits_slack(elv, rq)) {
		if (lower_is_starved(elv)) {
			elv->starved++;
			return rq;
		}
		rq = NULL;
	}
	return has_queued(elv, EXEDRA_ADMITTED) ? choose_admitted(elv) : rq;
}

void exedra_dispatch_started(struct exedra_elevator *elv, struct request *rq,
			     enum exedra_class class)
{
	unsigned long batch = elv->sequence / EXEDRA_BATCH_REQUESTS % EXEDRA_BATCHES;
	unsigned long cost = 0;

	elv->class[class].dispatched++;
	elv->class[class].waiting_since = jiffies;
	if (class != EXEDRA_ADMITTED)
		elv->slack_wanted_since = jiffies;
	if (!exedra_compat_will_finish(rq))
		return;

	elv->class[class].in_flight++;
	if (class != EXEDRA_ADMITTED) {
		if (elv->lane->claimed)
			cost = cost_ns(elv, rq);
		elv->cost_ns += cost;
		elv->batch_in_flight[batch]++;
		elv->sequence++;
	}
	elv->next_sector = blk_rq_pos(rq) + blk_rq_sectors(rq);
	rq->elv.priv[0] = (void *)(TICKET_VALID | FIELD_PREP(TICKET_CLASS, class) |
				   FIELD_PREP(TICKET_BATCH, batch));
	rq->elv.priv[1] = (void *)cost;
}

void exedra_dispatch_ended(struct exedra_elevator *elv, struct request *rq)
{
	unsigned long ticket = (unsigned long)rq->elv.priv[0];
	enum exedra_class class = FIELD_GET(TICKET_CLASS, ticket);

	rq->elv.priv[0] = NULL;
	elv->class[class].in_flight--;
	if (class == EXEDRA_ADMITTED)
		return;
	elv->cost_ns -= (unsigned long)rq->elv.priv[1];
	elv->batch_in_flight[FIELD_GET(TICKET_BATCH, ticket)]--;
	while (elv->sequence - elv->oldest_batch * EXEDRA_BATCH_REQUESTS >= EXEDRA_BATCH_REQUESTS &&
	       !elv->batch_in_flight[elv->oldest_batch % EXEDRA_BATCHES])
		elv->oldest_batch++;
}
