/* SPDX-License-Identifier: GPL-2.0 */
/* The parts of the engine, for the three files that implement engine.h. No part uses this. */
#ifndef ENGINE_STATE_H
#define ENGINE_STATE_H

#include "engine/headroom.h"
#include "engine/network.h"
#include "engine/reads.h"
#include "engine/titles.h"

struct engine {
	const struct engine_settings *settings;
	struct array array;
	struct reads reads;
	struct titles titles;
	struct network network;
	struct typical typical;
	struct event *kernel, *timer, *on_round;
	u64 timer_ns; /* for which that is set */
	u32 last_interface; /* that a viewer has come by */
	u64 bytes_sent, readers_failed;
	u64 unreadable; /* requests that were refused for want of a disk */
	bool draining, failed;
};

static inline u64 engine_now_ns(const struct engine *engine)
{
	return array_time_ns(&engine->array, monotonic_ns());
}

/* Takes the module's events, begins a round if one is due, and runs admission. */
void engine_poll(struct engine *engine);
/* After every call of admission. */
void engine_set_timer(struct engine *engine);

#endif
