/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of the engine, for the files that implement engine.h. No part uses this. */
#ifndef ENGINE_STATE_H
#define ENGINE_STATE_H

#include "engine/recordings.h"
#include "engine/errands.h"
#include "engine/headroom.h"
#include "engine/loop.h"
#include "engine/network.h"
#include "engine/reads.h"
#include "engine/titles.h"

struct engine {
	const struct engine_settings *settings;
	struct array array;
	struct reads reads;
	struct loop loop;
	struct clerk clerk;
	struct titles titles;
	LIST_HEAD(, inquiry) inquiries;
	struct query *census_query; /* or NULL */
	bool census_failed; /* the last did, and the log has said so */
	struct recordings recordings;
	struct network network;
	struct typical typical;
	struct turnout turnout;
	u64 period_round; /* in which the period of rezone_s began */
	struct event *kernel, *timer, *on_round;
	u64 timer_ns; /* for which that is set, or UINT64_MAX */
	u32 patient_readers;
	u32 last_interface; /* that a viewer has come by */
	u64 bytes_sent, readers_failed;
	u64 unreadable; /* requests that were refused for want of a disk */
	bool draining, failed;
};

/* Whatever needs the time is work, so this also has the loop's delay measured. */
static inline u64 engine_now_ns(struct engine *engine)
{
	u64 now_ns = monotonic_ns();

	loop_mark(&engine->loop, now_ns);
	return array_time_ns(&engine->array, now_ns);
}

/* The answer comes before that to any later question. */
void engine_ask_census(struct engine *engine);
void engine_take_census(struct engine *engine, const struct answer *answer);
/* For a slice: takes the module's events, begins a round if one is due, and runs admission. */
void engine_poll(struct engine *engine);
/* After every call of admission. */
void engine_set_timer(struct engine *engine);

#endif
