// SPDX-License-Identifier: GPL-2.0
#include "engine/loop.h"

struct event_base *engine_new_loop(void)
{
	static const struct timeval slice = { .tv_usec = SLICE_NS / NS_PER_US };
	struct event_config *config = event_config_new();
	struct event_base *base = NULL;

	if (config && !event_config_set_max_dispatch_interval(config, &slice, -1, PRIORITY_OTHER))
		base = event_base_new_with_config(config);
	if (config)
		event_config_free(config);
	if (base)
		event_base_priority_init(base, PRIORITIES);
	return base;
}

void loop_note_wait(struct loop *loop, u64 ready_ns, u64 now_ns)
{
	loop->delay_max_ns = MAX(loop->delay_max_ns, now_ns - MIN(now_ns, ready_ns));
}

static void on_marker(evutil_socket_t unused, short what, void *context)
{
	struct loop *loop = context;

	loop_note_wait(loop, loop->marked_ns, monotonic_ns());
	loop->marked_ns = 0;
}

void loop_init(struct loop *loop, struct event_base *base)
{
	*loop = (struct loop){ event_new(base, -1, 0, on_marker, loop) };
	event_priority_set(loop->marker, PRIORITY_PRESSING);
}

void loop_free(struct loop *loop)
{
	event_free(loop->marker);
}

void loop_mark(struct loop *loop, u64 now_ns)
{
	if (loop->marked_ns)
		return;
	loop->marked_ns = now_ns;
	/* Making it active would have libevent poll again after this very callback. */
	evtimer_add(loop->marker, &(struct timeval){});
}
