/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The thread that takes a recorder's spool to the disks. It alone uses the store, and may wait for a
 * disk for as long as it must, since another thread reads the input.
 */
#ifndef RECORD_SEALER_H
#define RECORD_SEALER_H

#include <pthread.h>

#include "record/members.h"
#include "record/reels.h"

struct sealer {
	/* Its user sets these three up. */
	struct reels reels;
	struct members members;
	struct spool *spool;
	pthread_t thread;
	u64 most_segment_bytes;
	pthread_mutex_t lock; /* guards the spool, and all below */
	pthread_cond_t roused;
	u64 safe_ns; /* all input from before then is safe from a power cut */
	u64 at_risk_ns; /* the furthest that this has lagged so far */
	bool has_stopped;
	char *problem; /* why, unless it has stored all of a spool that has ended */
};

int sealer_start(struct sealer *sealer);
/* With its lock, after the spool has grown or ended. */
void sealer_rouse(struct sealer *sealer);
/* With its lock. */
u64 sealer_at_risk_ns(const struct sealer *sealer);
/* After the spool has ended. It returns when all of that is safe, or fails. */
int sealer_finish(struct sealer *sealer);

#endif
