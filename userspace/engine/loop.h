/* SPDX-License-Identifier: GPL-2.0 */
/* Measuring how long pressing work waits for the event loop. */
#ifndef ENGINE_LOOP_H
#define ENGINE_LOOP_H

#include "engine/engine.h"

struct loop {
	struct event *marker;
	u64 marked_ns; /* or zero */
	u64 delay_max_ns;
};

void loop_init(struct loop *loop, struct event_base *base);
void loop_free(struct loop *loop);
/*
 * Call it as any piece of work begins. A marker joins the queue of pressing events, unless one is
 * there, and its wait is what a send would have had. So an idle loop is never woken to be measured.
 */
void loop_mark(struct loop *loop, u64 now_ns);
/* Something that was ready at @ready_ns has been got to at @now_ns. */
void loop_note_wait(struct loop *loop, u64 ready_ns, u64 now_ns);

#endif
