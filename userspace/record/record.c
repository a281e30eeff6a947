// SPDX-License-Identifier: GPL-2.0
/* A recorder's main thread reads the input into the spool, and talks to the daemon. It waits for no disk. */
#include <malloc.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "model/recording.h"
#include "record/promise.h"
#include "record/record.h"
#include "record/sealer.h"
#include "store/locks.h"
#include "store/names.h"
#include "store/recordings.h"
#include "store/slots.h"

#define READ_BYTES (256 * KIB)
#define PIPE_BYTES MIB
#define MAPPED_BYTES (512 * KIB)
#define LOOK_MS 250
#define FULL_LOOK_MS 10
/* The spool outlasts a disk that hangs, and the sealer's patience with an array that is being changed. */
#define SPOOL_S 60
#define LEAST_SPOOL_BYTES (64 * MIB)
#define MOST_SPOOL_BYTES (2 * GIB)
/* The rate that the daemon keeps slack free for is averaged over so long. */
#define RATE_NS (8 * NS_PER_S)
#define NAGGING_NS (60 * NS_PER_S)

struct recorder {
	const struct record_settings *settings;
	struct store store;
	struct spool spool;
	struct sealer sealer;
	struct promise promise;
	u8 data[READ_BYTES];
	double rate;
	u64 fresh_bytes,
		looked_ns; /* what has come since the rate was last worked out, and when that was */
	u64 held_ns; /* since when the spool has been full, or zero */
	u64 nagged_ns;
};

static _Atomic bool is_told_to_stop;

static void on_signal(int number)
{
	is_told_to_stop = true;
}

static bool may_nag(struct recorder *recorder)
{
	if (recorder->nagged_ns && monotonic_ns() < recorder->nagged_ns + NAGGING_NS)
		return false;
	recorder->nagged_ns = monotonic_ns();
	return true;
}

static void estimate_rate(struct recorder *recorder, u64 now_ns)
{
	struct recorder_report *report = &recorder->promise.report;

	recorder->rate *= exp(-(double)(now_ns - recorder->looked_ns) / RATE_NS);
	recorder->rate += (double)recorder->fresh_bytes * NS_PER_S / RATE_NS;
	recorder->fresh_bytes = 0;
	recorder->looked_ns = now_ns;
	/* What has piled up is to be written by the seal after next. */
	report->rate = MAX((u64)recorder->rate,
			   spool_bytes(&recorder->spool) * MS_PER_S / 2 / report->terms.seal_ms);
}

static void report_trouble(struct recorder *recorder, u64 now_ns)
{
	struct recorder_report *report = &recorder->promise.report;
	u64 at_risk_ms = sealer_at_risk_ns(&recorder->sealer) / NS_PER_MS;
	u64 held_ms = recorder->held_ns ? (now_ns - recorder->held_ns) / NS_PER_MS : 0;

	if (recorder->spool.over_peak_bytes > report->over_peak_bytes && may_nag(recorder))
		notice("warning: the input of '%s' is over its peak of %s a second, and what is over has no promise",
		       report->name, size_text(report->terms.peak).text);
	if (held_ms > MS_PER_S && may_nag(recorder))
		notice("warning: the disks do not keep up with '%s', so its source is kept waiting",
		       report->name);
	if (at_risk_ms > MAX(report->at_risk_ms, recorder->settings->loss_s * MS_PER_S) &&
	    may_nag(recorder))
		notice("warning: the disks have fallen behind, and a power cut could now cost '%s' over %u s",
		       report->name, recorder->settings->loss_s);
	report->over_peak_bytes = recorder->spool.over_peak_bytes;
	report->held_up_ms = MAX(report->held_up_ms, held_ms);
	report->at_risk_ms = at_risk_ms;
}

/* With the sealer's lock. Returns whether the input is to be read. */
static bool look_at_spool(struct recorder *recorder, u64 now_ns)
{
	u64 most_bytes = MAX(recorder->settings->peak * SPOOL_S, LEAST_SPOOL_BYTES);
	bool has_room = spool_bytes(&recorder->spool) < MIN(most_bytes, MOST_SPOOL_BYTES);

	estimate_rate(recorder, now_ns);
	report_trouble(recorder, now_ns);
	recorder->held_ns = has_room ? 0 : recorder->held_ns ?: now_ns;
	return has_room;
}

/* Returns 0 at its end. */
static int read_input(struct recorder *recorder)
{
	ssize_t got = read(recorder->settings->input, recorder->data, sizeof(recorder->data));
	int err;

	if (got < 0)
		return errno == EINTR || errno == EAGAIN ? 1 : fail("cannot read the input: %m");
	recorder->fresh_bytes += got;
	pthread_mutex_lock(&recorder->sealer.lock);
	err = spool_add(&recorder->spool, recorder->data, got, wall_clock_ns() / (s64)NS_PER_MS,
			monotonic_ns());
	sealer_rouse(&recorder->sealer);
	pthread_mutex_unlock(&recorder->sealer.lock);
	return err ?: got > 0;
}

static void talk_to_daemon(struct recorder *recorder, u64 *next_ns)
{
	if (recorder->looked_ns < *next_ns)
		return;
	*next_ns = recorder->looked_ns + LOOK_MS * NS_PER_MS;
	promise_keep(&recorder->promise);
	for (u32 disk = 0; disk < MAX_DISKS; disk++)
		recorder->sealer.members.vigils[disk].shunned =
			recorder->promise.answer.failed[disk];
}

/* After a signal it takes what is waiting in a pipe, since the source has counted that as sent. */
static int take_input(struct recorder *recorder)
{
	u64 talk_ns = 0, last_reads = PIPE_BYTES / READ_BYTES;
	int more = 1;

	while (more > 0 && last_reads) {
		struct pollfd input = { recorder->settings->input, POLLIN };
		bool has_room, stops = is_told_to_stop;

		pthread_mutex_lock(&recorder->sealer.lock);
		has_room = look_at_spool(recorder, monotonic_ns());
		more = !recorder->sealer.has_stopped;
		pthread_mutex_unlock(&recorder->sealer.lock);
		talk_to_daemon(recorder, &talk_ns);
		if (more && poll(&input, has_room || stops,
				 stops	  ? 0 :
				 has_room ? LOOK_MS :
					    FULL_LOOK_MS) > 0)
			more = read_input(recorder);
		last_reads -= stops;
	}
	return MIN(more, 0);
}

/* Whatever has ended the input, all that has been read is stored. */
static int record(struct recorder *recorder)
{
	const struct sigaction stop = { .sa_handler = on_signal, .sa_flags = SA_RESETHAND };
	struct sealer *sealer = &recorder->sealer;
	char *problem;
	int err;

	/* Segments are all of unlike sizes. Left to itself, malloc() would come to keep several times the longest. */
	mallopt(M_MMAP_THRESHOLD, MAPPED_BYTES);
	if (sealer_start(sealer))
		return -1;
	sigaction(SIGINT, &stop, NULL);
	sigaction(SIGTERM, &stop, NULL);
	fcntl(recorder->settings->input, F_SETPIPE_SZ, PIPE_BYTES);
	problem = take_input(recorder) ? format_string("%s", error_message()) : NULL;
	pthread_mutex_lock(&sealer->lock);
	recorder->spool.has_ended = true;
	sealer_rouse(sealer);
	pthread_mutex_unlock(&sealer->lock);
	err = sealer_finish(sealer);
	if (err)
		error_set("the recording has stopped, and its last %s are not stored: %s",
			  size_text(spool_bytes(&recorder->spool)).text, error_message());
	else if (problem)
		err = fail("%s", problem);
	else if (!spool_has_begun(&recorder->spool) && !is_told_to_stop)
		err = fail("the input has ended before any video or sound");
	free(problem);
	return err;
}

static int check_name(const struct store *store, const char *name)
{
	const struct footage longest = { CONTAINER_TS, .first_byte = INT64_MAX };
	char *title = recordings_title_name(name, &longest);
	int err = name_check(name) ?: name_check(title);

	free(title);
	if (!err && store_has_slots(store))
		return fail("it cannot be recorded, since " HOW_TO_UPGRADE);
	if (!err && !locks_set(store->locks, recordings_lock(name), LOCK_SOLE))
		return fail("'%s' is being recorded already", name);
	return err ?: entries_check_folder(store->db, name);
}

/* @last is the newest part of the recording, or is zeroed. */
static int begin(struct recorder *recorder, const char *name, const struct part *last)
{
	const struct record_settings *settings = recorder->settings;
	struct recorder_report *report = &recorder->promise.report;
	struct reels *reels = &recorder->sealer.reels;
	struct reel_size size;
	int err;

	report->terms = (struct terms){ settings->peak, recording_seal_ms(settings->loss_s),
					last->id ? last->first_disk : ANY_PARTITION };
	report->rate = settings->peak;
	snprintf(report->name, sizeof(report->name), "%s", name);
	err = promise_ask(&recorder->promise);
	*reels = (struct reels){ &recorder->store, name, report->terms.first_disk, settings->keep };
	if (!err && !reels_size(reels, &report->terms, &size)) {
		spool_init(&recorder->spool,
			   &(struct footage){ .peak = settings->peak,
					      .seal_ms = report->terms.seal_ms,
					      .expendable = settings->keep.bytes ||
							    settings->keep.seconds },
			   &last->footage, recorder->store.array.geometry.round_ms, size);
		err = record(recorder);
		spool_free(&recorder->spool);
	} else {
		err = -1;
	}
	promise_end(&recorder->promise);
	return err;
}

int record_run(const struct record_settings *settings)
{
	struct recorder *recorder = allocate(1, sizeof(*recorder));
	char *name = name_folder_key(settings->name);
	struct store *store = &recorder->store;
	struct part last = {};
	int err = store_open(store, settings->state_dir, STORE_WRITE);

	recorder->settings = settings;
	recorder->rate = (double)settings->peak;
	recorder->looked_ns = monotonic_ns();
	recorder->promise.state_dir = settings->state_dir;
	recorder->sealer.spool = &recorder->spool;
	recorder->sealer.members.store = store;
	recorder->sealer.members.state_dir = settings->state_dir;
	if (!err) {
		err = check_name(store, name) ?:
			      recordings_part_before(store->db, name, NO_END, &last);
		err = err < 0 ? -1 : begin(recorder, name, &last);
		store_close(store);
	}
	footage_free(&last.footage);
	free(name);
	free(recorder);
	return err;
}
