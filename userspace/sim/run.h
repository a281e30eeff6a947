/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Viewers arrive at random. With no habit they only reserve, as in the papers' Admission Control
 * mode. With one, each of their requests and reads is simulated too.
 */
#ifndef SIM_RUN_H
#define SIM_RUN_H

#include "sim/library.h"

/* Of the measured rounds. Disk time is a part of a round, and the others a part of their limit. */
enum figure {
	FIGURE_ACTIVE_STREAMS,
	FIGURE_ADMITTED,
	FIGURE_REFUSED,
	FIGURE_DELAY_MEAN,
	FIGURE_DELAY_MAX,
	FIGURE_DISK_MEAN,
	FIGURE_DISK_MAX,
	FIGURE_DISK_IMBALANCE,
	FIGURE_BUFFER_MEAN,
	FIGURE_BUFFER_MAX,
	FIGURE_NETWORK_MBIT,
	FIGURE_QUEUE_MEAN,
	FIGURE_QUEUE_MAX,
	/* Only a run with a habit has these. */
	FIGURE_STALLED,
	FIGURE_STALL_SECONDS,
	FIGURE_FAILED,
	FIGURE_SEEKS,
	FIGURE_SEEK_P95,
	FIGURE_SEEK_MAX,
	FIGURE_OVERRUNS,

	FIGURE_SHARED_STREAMS,
	FIGURE_DISK_BUSY, /* with a habit, or if sweeps are timed */
	FIGURES,
};

extern const char *const figure_names[FIGURES];

struct outcome {
	double figures[FIGURES]; /* each is the mean over the runs */
	double interval; /* half the 95% interval of active streams; NaN for one run */
	bool converged;
	u32 runs;
	u64 refused_for[RESOURCES]; /* or kept waiting */
	double load, arrivals_per_round;
	u32 lookahead_rounds;
};

int run_scenario(const struct scenario *scenario, const struct library *library,
		 struct outcome *outcome);
/* What refused most viewers. */
enum resource run_bottleneck(const struct outcome *outcome);

/* Then the titles are in memory, and more viewers cost the disks nothing. */
static inline bool run_is_mostly_shared(double shared_streams, double active_streams)
{
	return 2 * shared_streams > active_streams;
}

#endif
