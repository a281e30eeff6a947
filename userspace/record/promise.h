/* SPDX-License-Identifier: GPL-2.0 */
/* A recorder's side of protocol/recorder.h. */
#ifndef RECORD_PROMISE_H
#define RECORD_PROMISE_H

#include "protocol/recorder.h"

struct promise {
	const char *state_dir;
	struct recorder_report report; /* its user keeps that up to date */
	struct recorder_answer answer; /* the last, or zeroed while there is no daemon */
	int socket; /* or -1 */
	bool awaits_answer, has_warned;
	u64 next_ns;
};

/* Fails if the daemon refuses. With no daemon it warns. Either way it settles the report's partition. */
int promise_ask(struct promise *promise);
/* Call it a few times a second. It never waits, and finds a daemon that has started since. */
void promise_keep(struct promise *promise);
void promise_end(struct promise *promise);

#endif
