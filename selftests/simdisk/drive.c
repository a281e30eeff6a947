// SPDX-License-Identifier: GPL-2.0
/* The drive's firmware: a command queue, served nearest first. */
#include <linux/delay.h>

#include "compat.h"
#include "simdisk.h"

/* Drives stop passing over a command once it is a second or a few old. */
#define AGING_LIMIT_NS (2 * NSEC_PER_SEC)
/* What a command takes that does not touch the platter. */
#define NO_MEDIA_NS (100 * NSEC_PER_USEC)
/* About that of SATA. It counts only for a write into the cache, since the platter is slower. */
#define BUS_NS_PER_BYTE 2

static bool is_read(struct simdisk_command *cmd)
{
	return req_op(blk_mq_rq_from_pdu(cmd)) == REQ_OP_READ;
}

static bool uses_media(const struct simdisk_command *cmd)
{
	return cmd->span.bytes;
}

static struct simdisk_command *choose(struct simdisk *sim, u64 now_ns)
{
	struct simdisk_command *cmd, *best;
	u64 best_ns = U64_MAX;

	best = list_first_entry(&sim->waiting, struct simdisk_command, link);
	if (!uses_media(best) || now_ns > best->arrival_ns + AGING_LIMIT_NS)
		return best;
	list_for_each_entry(cmd, &sim->waiting, link) {
		u64 reach_ns;

		/* Nothing passes a flush, and the timer may have fired late. */
		if (!uses_media(cmd) || cmd->arrival_ns > now_ns)
			break;
		reach_ns =
			simdisk_mechanism_reach(&sim->mechanism, now_ns, &cmd->span, is_read(cmd));
		if (reach_ns < best_ns) {
			best_ns = reach_ns;
			best = cmd;
		}
	}
	return best;
}

static u64 transfer(struct simdisk *sim, u64 start_ns, struct simdisk_command *cmd)
{
	/* While it takes up the command, the next sector goes by unread. */
	if (sim->no_read_ahead) {
		sim->mechanism.reading_ahead = false;
		start_ns += NO_MEDIA_NS;
	}
	return simdisk_mechanism_transfer(&sim->mechanism, start_ns, &cmd->span, is_read(cmd));
}

/* Returns when the command is done. */
static u64 perform(struct simdisk *sim, u64 start_ns, struct simdisk_command *cmd)
{
	struct request *rq = blk_mq_rq_from_pdu(cmd);

	if (req_op(rq) == REQ_OP_FLUSH || simdisk_cache_is_due(sim, start_ns))
		start_ns = simdisk_cache_empty(sim, start_ns);
	if (!uses_media(cmd) || sim->dead)
		return start_ns + NO_MEDIA_NS;
	if (!is_read(cmd) && !(rq->cmd_flags & REQ_FUA) &&
	    simdisk_cache_take(sim, start_ns, &cmd->span))
		return start_ns + NO_MEDIA_NS + cmd->span.bytes * BUS_NS_PER_BYTE;
	return transfer(sim, start_ns, cmd);
}

static void start_next(struct simdisk *sim)
{
	struct simdisk_command *cmd;
	u64 start_ns;

	lockdep_assert_held(&sim->lock);
	if (sim->hung || sim->active || list_empty(&sim->waiting))
		return;

	/* Modelled time, so that the kernel's timer latency costs no revolution. */
	cmd = list_first_entry(&sim->waiting, struct simdisk_command, link);
	start_ns = max(sim->free_ns, cmd->arrival_ns);
	cmd = choose(sim, start_ns);
	list_del(&cmd->link);
	sim->free_ns = perform(sim, start_ns, cmd);
	if (sim->slow_percent) {
		sim->free_ns += (sim->free_ns - start_ns) * sim->slow_percent / 100;
		sim->mechanism.reading_ahead = false;
	}
	if (is_read(cmd))
		sim->busy_read_ns += sim->free_ns - start_ns;
	else
		sim->busy_write_ns += sim->free_ns - start_ns;
	sim->active = cmd;
	hrtimer_start(&sim->timer, sim->free_ns, HRTIMER_MODE_ABS);
}

/* After a fault has changed. */
void simdisk_drive_resume(struct simdisk *sim)
{
	if (!sim->active)
		sim->free_ns = ktime_get_ns();
	start_next(sim);
}

static enum hrtimer_restart command_done(struct hrtimer *timer)
{
	struct simdisk *sim = container_of(timer, struct simdisk, timer);
	unsigned long flags;

	spin_lock_irqsave(&sim->lock, flags);
	list_add_tail(&sim->active->link, &sim->done);
	sim->active = NULL;
	start_next(sim);
	spin_unlock_irqrestore(&sim->lock, flags);
	queue_work(system_highpri_wq, &sim->transfer);
	return HRTIMER_NORESTART;
}

/* A driver that ends requests in a thread, as usb-storage does, can be preempted half way. */
static void end_request(struct simdisk *sim, struct request *rq, blk_status_t status)
{
	u64 linger_us = READ_ONCE(sim->linger_us);

	blk_update_request(rq, status, blk_rq_bytes(rq));
	if (linger_us)
		fsleep(linger_us);
	__blk_mq_end_request(rq, status);
}

static void transfer_data(struct work_struct *work)
{
	struct simdisk *sim = container_of(work, struct simdisk, transfer);
	struct simdisk_command *cmd, *next;
	LIST_HEAD(done);

	spin_lock_irq(&sim->lock);
	list_splice_init(&sim->done, &done);
	spin_unlock_irq(&sim->lock);

	list_for_each_entry_safe(cmd, next, &done, link) {
		struct request *rq = blk_mq_rq_from_pdu(cmd);

		end_request(sim, rq,
			    READ_ONCE(sim->dead) ? BLK_STS_IOERR : simdisk_media_serve(sim, rq));
		cond_resched();
	}
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *data)
{
	struct simdisk *sim = hctx->queue->queuedata;
	struct request *rq = data->rq;
	struct simdisk_command *cmd = blk_mq_rq_to_pdu(rq);
	u64 byte = (u64)blk_rq_pos(rq) << SECTOR_SHIFT;
	unsigned long flags;
	bool requeue;

	cmd->span.bytes = 0;
	if ((req_op(rq) == REQ_OP_READ || req_op(rq) == REQ_OP_WRITE) && blk_rq_bytes(rq))
		cmd->span = simdisk_mechanism_span(&sim->mechanism, byte, blk_rq_bytes(rq));
	blk_mq_start_request(rq);

	spin_lock_irqsave(&sim->lock, flags);
	sim->commands++;
	requeue = sim->requeue_every > 1 && !(sim->commands % sim->requeue_every);
	if (!requeue) {
		cmd->arrival_ns = ktime_get_ns();
		list_add_tail(&cmd->link, &sim->waiting);
		start_next(sim);
	}
	spin_unlock_irqrestore(&sim->lock, flags);

	if (requeue)
		blk_mq_requeue_request(rq, true);
	return BLK_STS_OK;
}

const struct blk_mq_ops simdisk_drive_ops = {
	.queue_rq = queue_rq,
};

void simdisk_drive_init(struct simdisk *sim)
{
	spin_lock_init(&sim->lock);
	INIT_LIST_HEAD(&sim->waiting);
	INIT_LIST_HEAD(&sim->done);
	INIT_WORK(&sim->transfer, transfer_data);
	simdisk_timer_setup(&sim->timer, command_done);
}

void simdisk_drive_stop(struct simdisk *sim)
{
	hrtimer_cancel(&sim->timer);
	flush_work(&sim->transfer);
}
