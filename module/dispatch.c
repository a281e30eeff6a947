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
/* A class that finds no slack for this long gets one request as slack begins. */
#define STARVED_ROUNDS 2
#define SLACK_BEGINS_NS (10 * NSEC_PER_MSEC)
/* And after this long, even in the middle of a sweep. */
#define DESPERATE_ROUNDS 4

/* In the drive, a request's elv.priv[0] is a ticket and elv.priv[1] its cost. */
#define TICKET_VALID BIT(0)
#define TICKET_CLASS GENMASK(2, 1)
#define TICKET_SLOT GENMASK(15, 3)

static bool has_queued(const struct exedra_elevator *elv, enum exedra_class class)
{
	return !exedra_cscan_empty(&elv->class[class].cscan);
}

static unsigned int lower_in_flight(const struct exedra_elevator *elv)
{
	return elv->class[EXEDRA_REALTIME].in_flight + elv->class[EXEDRA_BACKGROUND].in_flight;
}

void exedra_dispatch_arriving(struct exedra_elevator *elv, enum exedra_class class)
{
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
		ns = exedra_timing_transfer_ns(timing, blk_rq_bytes(rq));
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
	unsigned int since = elv->sequence - elv->oldest;

	return since >= EXEDRA_MAX_DEPTH ||
	       since - lower_in_flight(elv) >= READ_ONCE(elv->overtake_limit);
}

static bool has_waited(const struct exedra_elevator *elv, enum exedra_class class, u64 ns)
{
	return time_after(jiffies, elv->class[class].waiting_since + nsecs_to_jiffies(ns));
}

static bool fits_slack(const struct exedra_elevator *elv, struct request *rq)
{
	return lower_in_flight(elv) < READ_ONCE(elv->guarded_depth) &&
	       ktime_get_ns() + elv->cost_ns + cost_ns(elv, rq) <= elv->lane->slack_end_ns;
}

/* Admission allows for one such request in so many rounds, so the two classes take turns. */
static bool may_interrupt(const struct exedra_elevator *elv, enum exedra_class class)
{
	enum exedra_class other = class == EXEDRA_REALTIME ? EXEDRA_BACKGROUND : EXEDRA_REALTIME;
	u64 ns = elv->lane->timing.round_ns * DESPERATE_ROUNDS;

	if (has_queued(elv, other) &&
	    time_before(elv->class[other].waiting_since, elv->class[class].waiting_since))
		return false;
	return has_waited(elv, class, ns) &&
	       (!elv->starved || jiffies - elv->starved_at > nsecs_to_jiffies(ns));
}

/* Sweeps leave no slack if the disk is failing, and too little if a request is huge. */
static bool is_starved(const struct exedra_elevator *elv, enum exedra_class class)
{
	const struct exedra_lane *lane = elv->lane;
	bool slack_begins = lane->slack_end_ns &&
			    ktime_get_ns() - lane->slack_start_ns < SLACK_BEGINS_NS;

	if (lower_in_flight(elv))
		return false;
	return slack_begins ? has_waited(elv, class, lane->timing.round_ns * STARVED_ROUNDS) :
			      may_interrupt(elv, class);
}

/* The next request of a lower class, if sweeps let it go now. */
static struct request *offer(struct exedra_elevator *elv, enum exedra_class class)
{
	struct exedra_class_queue *queue = &elv->class[class];
	unsigned int outstanding = queue->cscan.count + queue->in_flight;
	struct request *rq;

	if (!has_queued(elv, class))
		return NULL;
	rq = exedra_cscan_peek(&queue->cscan, outstanding * READ_ONCE(elv->join_percent) / 100);
	if (!exedra_lane_is_guarded(elv->lane))
		return has_queued(elv, EXEDRA_ADMITTED) ? NULL : rq;
	if (fits_slack(elv, rq))
		return rq;
	if (!is_starved(elv, class))
		return NULL;
	elv->starved++;
	elv->starved_at = jiffies;
	return rq;
}

static bool background_has_turn(const struct exedra_elevator *elv)
{
	if (exedra_elevator_sees_realtime(elv) &&
	    elv->class[EXEDRA_BACKGROUND].in_flight >= READ_ONCE(elv->guarded_depth))
		return false;
	if (!elv->class[EXEDRA_REALTIME].in_flight && !has_queued(elv, EXEDRA_REALTIME))
		return true;
	return has_waited(elv, EXEDRA_BACKGROUND, (u64)READ_ONCE(elv->starve_ms) * NSEC_PER_MSEC);
}

static struct request *choose_lower(struct exedra_elevator *elv)
{
	unsigned int in_flight = lower_in_flight(elv);
	struct request *rq = NULL;

	if (in_flight && (in_flight >= READ_ONCE(elv->drive_depth) || drive_is_unfair(elv)))
		return NULL;
	if (background_has_turn(elv))
		rq = offer(elv, EXEDRA_BACKGROUND);
	return rq ?: offer(elv, EXEDRA_REALTIME);
}

static struct request *choose_admitted(struct exedra_elevator *elv)
{
	struct exedra_class_queue *admitted = &elv->class[EXEDRA_ADMITTED];

	/* A stray request in the drive would pull the arm out of the sweep. */
	if (lower_in_flight(elv) || admitted->in_flight >= READ_ONCE(elv->admitted_depth))
		return NULL;
	return exedra_cscan_peek(&admitted->cscan, 0);
}

/* Returns NULL only if a completion, an arrival or the array will call again. */
struct request *exedra_dispatch_choose(struct exedra_elevator *elv)
{
	struct request *rq;

	lockdep_assert_held(&elv->lane->lock);
	rq = choose_lower(elv);
	return rq || !has_queued(elv, EXEDRA_ADMITTED) ? rq : choose_admitted(elv);
}

void exedra_dispatch_started(struct exedra_elevator *elv, struct request *rq,
			     enum exedra_class class)
{
	unsigned long slot = elv->sequence % EXEDRA_MAX_DEPTH;
	unsigned long cost = 0;

	elv->class[class].dispatched++;
	elv->class[class].waiting_since = jiffies;
	if (class == EXEDRA_ADMITTED)
		elv->lane->fed = true;
	if (!exedra_compat_will_finish(rq))
		return;

	elv->class[class].in_flight++;
	if (class != EXEDRA_ADMITTED) {
		if (elv->lane->claimed)
			cost = cost_ns(elv, rq);
		elv->cost_ns += cost;
		__set_bit(slot, elv->in_drive);
		elv->sequence++;
	}
	elv->next_sector = blk_rq_pos(rq) + blk_rq_sectors(rq);
	rq->elv.priv[0] = (void *)(TICKET_VALID | FIELD_PREP(TICKET_CLASS, class) |
				   FIELD_PREP(TICKET_SLOT, slot));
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
	__clear_bit(FIELD_GET(TICKET_SLOT, ticket), elv->in_drive);
	while (elv->oldest != elv->sequence &&
	       !test_bit(elv->oldest % EXEDRA_MAX_DEPTH, elv->in_drive))
		elv->oldest++;
}
