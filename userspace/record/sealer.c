// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <unistd.h>

#include "base/error.h"
#include "base/thread.h"
#include "model/recording.h"
#include "record/sealer.h"
#include "store/change.h"
#include "store/locks.h"

/* A commit notes the segments of all recorders, so each waits this long for another to make one. */
#define SHARING_NS NS_PER_S
#define BUSY_NS (100 * NS_PER_MS)
/* A failure is often only a disk that is being replaced. */
#define RETRY_US 200000
#define PATIENCE_NS (30 * NS_PER_S)
#define NEVER UINT64_MAX
/* A reel waits for up to this part of its own length before it is bound. */
#define BINDING_PARTS 4

/* Lazy changes that the disks do not have yet. */
struct debt {
	u64 page; /* they are safe once every disk has this page of the journal */
	u64 due_ns; /* when to see to them, or zero if there are none */
	u64 since_ns; /* when the oldest of their bytes may have arrived */
};

/* All that come after the oldest count as one. */
enum { OLDER, NEWER, DEBTS };

struct shift {
	struct sealer *sealer;
	struct store *store;
	struct segment segment;
	struct debt debts[DEBTS];
	u64 seal_ns; /* when the next is due */
	u64 sealed_ns[2]; /* when the last was begun, and the one before */
	u64 bound_end; /* the reels before this are to be bound */
	u64 bind_ns; /* when, or NEVER if there are none */
	u64 reel_ns; /* when the present reel began */
	bool has_ended;
};

/* Recorders that start together must not work together, so each has its own phase. */
static u64 phase_in(const struct sealer *sealer, u64 period_ns)
{
	return footage_hash_name(sealer->reels.recording) % MAX(period_ns, 1);
}

/* Binding keeps the catalogue from all other recorders, and many reels may end at the same moment. */
static void note_reel_end(struct shift *shift, u64 length_ns)
{
	shift->reel_ns = monotonic_ns();
	shift->bind_ns = MIN(shift->bind_ns,
			     shift->reel_ns + phase_in(shift->sealer, length_ns / BINDING_PARTS));
}

static int note_debt(struct shift *shift, u64 since_ns)
{
	struct debt *debt = &shift->debts[shift->debts[OLDER].due_ns ? NEWER : OLDER];
	u64 tail;

	if (!debt->due_ns)
		*debt = (struct debt){ 0, monotonic_ns() + SHARING_NS, NEVER };
	debt->since_ns = MIN(debt->since_ns, since_ns);
	return journal_ends(shift->store->db, &tail, &debt->page);
}

u64 sealer_at_risk_ns(const struct sealer *sealer)
{
	return MAX(sealer->at_risk_ns, monotonic_ns() - sealer->safe_ns);
}

/* The spool may still hold a part of a block from before the last seal. */
static void note_safety(struct shift *shift)
{
	struct sealer *sealer = shift->sealer;
	u64 safe_ns = shift->sealed_ns[1];

	for (const struct debt *debt = shift->debts; debt < shift->debts + DEBTS && debt->due_ns;
	     debt++)
		safe_ns = MIN(safe_ns, debt->since_ns);
	pthread_mutex_lock(&sealer->lock);
	sealer->at_risk_ns = sealer_at_risk_ns(sealer);
	sealer->safe_ns = safe_ns;
	pthread_mutex_unlock(&sealer->lock);
}

static void pay_older(struct shift *shift)
{
	shift->debts[OLDER] = shift->debts[NEWER];
	shift->debts[NEWER] = (struct debt){};
	note_safety(shift);
}

static int settle(struct shift *shift)
{
	if (change_settle(shift->store))
		return -1;
	while (shift->debts[OLDER].due_ns)
		pay_older(shift);
	return 0;
}

/* Whoever has the labels' lock is probably writing the commit that is wanted. Sealing does not wait for them. */
static int settle_if_due(struct shift *shift)
{
	u64 safe_end;

	if (!shift->debts[OLDER].due_ns || monotonic_ns() < shift->debts[OLDER].due_ns)
		return 0;
	if (journal_safe_end(shift->store, &safe_end))
		return -1;
	if (safe_end > shift->debts[OLDER].page)
		pay_older(shift);
	else if (locks_are_held(shift->store->locks, LOCK_LABELS))
		shift->debts[OLDER].due_ns = monotonic_ns() + BUSY_NS;
	else
		return settle(shift);
	return 0;
}

/* A reel is dropped only when all that was dropped before has settled, and has not been enough. */
static int make_room(struct shift *shift, bool *has_settled)
{
	int dropped = *has_settled ? reels_give_way(&shift->sealer->reels) : 1;

	if (!dropped)
		return fail_as(
			ENOSPC,
			"the array is full, and has no footage that --keep would let go; remove a title or add a disk");
	*has_settled = dropped > 0 && !settle(shift);
	return *has_settled ? 0 : -1;
}

/* Tries @step until it succeeds, the array is full for good, or patience ends. */
static int persist(struct shift *shift, int (*step)(struct shift *shift))
{
	bool has_settled = false;
	u64 failed_ns = NEVER;

	for (;;) {
		error_take_code();
		if (!members_follow(&shift->sealer->members) && !step(shift))
			return 0;
		if (error_take_code() == ENOSPC) {
			if (!make_room(shift, &has_settled))
				continue;
			if (error_take_code() == ENOSPC)
				return -1;
		}
		failed_ns = MIN(failed_ns, monotonic_ns());
		if (monotonic_ns() > failed_ns + PATIENCE_NS)
			return -1;
		usleep(RETRY_US);
	}
}

static int store_segment(struct shift *shift)
{
	int err;

	thread_set_realtime_io(!shift->segment.over_peak);
	err = reels_store(&shift->sealer->reels, &shift->segment);
	thread_set_realtime_io(true);
	return err;
}

/* Returns 1 if the spool has more that should not wait for the next seal. */
static int seal_one(struct shift *shift)
{
	struct sealer *sealer = shift->sealer;
	struct segment *segment = &shift->segment;
	bool goes_on;

	pthread_mutex_lock(&sealer->lock);
	goes_on = spool_cut(sealer->spool, sealer->most_segment_bytes, segment);
	pthread_mutex_unlock(&sealer->lock);
	if (!goes_on)
		return 0;
	if (persist(shift, store_segment)) {
		segment_free(segment);
		return -1;
	}
	if (segment->ends_reel || segment->footage.reel_byte > shift->bound_end)
		note_reel_end(shift, monotonic_ns() - shift->reel_ns);
	shift->bound_end = segment->ends_reel ? segment->footage.end_byte :
						segment->footage.reel_byte;
	goes_on = segment->has_sequel;
	pthread_mutex_lock(&sealer->lock);
	spool_pass(sealer->spool, segment);
	pthread_mutex_unlock(&sealer->lock);
	return note_debt(shift, shift->sealed_ns[1]) ?: goes_on;
}

/* Loose segments play as well as a reel, and a full array is seen to as it fills. So a failure here can wait. */
static int tidy(struct shift *shift)
{
	const struct reels *reels = &shift->sealer->reels;
	int changed = reels_trim(reels, wall_clock_ns() / (s64)NS_PER_MS);

	if (changed >= 0 && shift->bind_ns != NEVER &&
	    (shift->has_ended || monotonic_ns() >= shift->bind_ns)) {
		if (!reels_bind(reels, shift->bound_end))
			shift->bind_ns = NEVER;
		changed = 1;
	}
	return changed > 0 ? note_debt(shift, NEVER) : 0;
}

/* Returns 1 if it is to be called again at once. */
static int seal(struct shift *shift)
{
	u64 now_ns = monotonic_ns(), period_ns = shift->sealer->spool->next.seal_ms * NS_PER_MS;
	int more = seal_one(shift);

	if (more < 0 || tidy(shift))
		return -1;
	if (!more) {
		shift->sealed_ns[1] = shift->sealed_ns[0];
		shift->sealed_ns[0] = now_ns;
		note_safety(shift);
	}
	while (shift->seal_ns <= now_ns)
		shift->seal_ns += period_ns;
	return more;
}

static bool is_pressed(const struct sealer *sealer)
{
	return sealer->spool->has_ended ||
	       scan_settled(sealer->spool->scan) - sealer->spool->next.first_byte >
		       sealer->most_segment_bytes;
}

/* Returns whether a seal is due, and otherwise it is a debt that is. */
static bool rest(struct shift *shift)
{
	struct sealer *sealer = shift->sealer;
	const struct timespec until =
		timespec_of_ns((s64)MIN(shift->seal_ns, shift->debts[OLDER].due_ns ?: NEVER));
	bool pressed;

	pthread_mutex_lock(&sealer->lock);
	while (!is_pressed(sealer) &&
	       !pthread_cond_clockwait(&sealer->roused, &sealer->lock, CLOCK_MONOTONIC, &until))
		;
	pressed = is_pressed(sealer);
	shift->has_ended = sealer->spool->has_ended;
	pthread_mutex_unlock(&sealer->lock);
	return pressed || monotonic_ns() >= shift->seal_ns;
}

static int work(struct shift *shift)
{
	int more = 0;

	while (more || !shift->has_ended) {
		more = more || rest(shift) ? seal(shift) : 0;
		if (more < 0 || persist(shift, settle_if_due))
			return -1;
	}
	return 0;
}

static void *run(void *context)
{
	struct sealer *sealer = context;
	u64 now_ns = monotonic_ns(), period_ns = sealer->spool->next.seal_ms * NS_PER_MS;
	struct shift shift = { sealer,
			       sealer->reels.store,
			       .seal_ns = now_ns + phase_in(sealer, period_ns),
			       .sealed_ns = { now_ns, now_ns },
			       .bound_end = sealer->spool->next.first_byte,
			       .bind_ns = NEVER };
	char *problem;

	/* An earlier recorder may have left one loose. */
	note_reel_end(&shift, sealer->spool->marks.reel_size.ms * NS_PER_MS);
	problem = work(&shift) ? format_string("%s", error_message()) : NULL;
	if (problem)
		settle(&shift);
	else if (persist(&shift, settle))
		problem = format_string("%s", error_message());
	pthread_mutex_lock(&sealer->lock);
	sealer->has_stopped = true;
	sealer->problem = problem;
	pthread_mutex_unlock(&sealer->lock);
	return NULL;
}

int sealer_start(struct sealer *sealer)
{
	struct store *store = sealer->reels.store;

	if (!thread_set_realtime_io(true))
		notice("warning: other programs' I/O may hold the recording up, since it cannot have the real-time class: %m");
	if (members_follow(&sealer->members))
		return -1;
	sealer->most_segment_bytes = recording_most_segment_bytes(
		store_partition(store, sealer->reels.first_disk).count);
	sealer->safe_ns = monotonic_ns();
	pthread_mutex_init(&sealer->lock, NULL);
	pthread_cond_init(&sealer->roused, NULL);
	errno = thread_start(&sealer->thread, NULL, run, sealer);
	return errno ? fail("cannot start a thread: %m") : 0;
}

void sealer_rouse(struct sealer *sealer)
{
	if (is_pressed(sealer))
		pthread_cond_signal(&sealer->roused);
}

int sealer_finish(struct sealer *sealer)
{
	int err;

	pthread_join(sealer->thread, NULL);
	err = sealer->problem ? fail("%s", sealer->problem) : 0;
	free(sealer->problem);
	return err;
}
