// SPDX-License-Identifier: GPL-2.0
/* Starting and stopping the engine, and following the module: its finished reads, and its clock. */
#include "engine/errands.h"
#include "engine/health.h"
#include "engine/state.h"

static void measure_disk(struct array *array, u32 disk)
{
	struct disk_speed *speed = admission_disk_speed(array->admission, disk);
	const struct served_disk *served = &array->disks[disk];
	bool was_slow = speed->percent > 100;
	struct exedra_disk_stats stats;

	if (served->kernel_index == NO_DISK ||
	    exedra_get_disk_stats(&array->client, served->kernel_index, &stats))
		return;
	disk_speed_measure(speed, stats.busy_ns / NS_PER_US, !served->health.bypassed, array->round,
			   array->store.array.geometry.round_ms);
	if (speed->percent > 100 && !was_slow)
		notice("disk %u takes %u%% of its reserved time, and gets fewer viewers; see 'exedra calibrate'",
		       disk, speed->percent);
	else if (speed->percent <= 100 && was_slow)
		notice("disk %u is no longer held back", disk);
}

/* Admission comes after health, so that it begins the round knowing which disks are out. */
static void begin_round(struct engine *engine, u64 now_ns)
{
	struct array *array = &engine->array;

	array->round = now_ns / array->client.setup.round_ns;
	health_begin_round(array);
	array_follow(array);
	admission_run(array->admission, now_ns);
	for (u32 i = 0; i < array->store.nr_disks; i++)
		measure_disk(array, i);
	errands_begin_round(&engine->reads.mender, &array->store, array->round);
	event_active(engine->on_round, 0, 0);
}

/* No stream is closed while events are in hand, so every cookie is alive. */
static int collect(struct engine *engine)
{
	struct exedra_event events[EXEDRA_MAX_BATCH];
	struct array *array = &engine->array;
	u64 round;
	int count;

	do {
		count = exedra_collect(&array->client, events, ARRAY_SIZE(events), &round);
		for (int i = 0; i < count; i++) {
			if (events[i].stream == array->health_stream)
				health_checked(array, &events[i]);
			else
				reads_arrived(&engine->reads, &events[i]);
		}
	} while (count == ARRAY_SIZE(events));
	return count < 0 ? fail_module("report events") : 0;
}

void engine_set_timer(struct engine *engine)
{
	u64 next_ns = admission_next_ns(engine->array.admission), now_ns, wait_us;

	if (next_ns == engine->timer_ns)
		return;
	now_ns = engine_now_ns(engine);
	wait_us = div_round_up(MAX(next_ns, now_ns) - now_ns, NS_PER_US);
	engine->timer_ns = next_ns;
	event_base_update_cache_time(event_get_base(engine->timer));
	evtimer_add(engine->timer, (&(struct timeval){ (time_t)(wait_us / US_PER_S),
						       (suseconds_t)(wait_us % US_PER_S) }));
}

/* A round begins only when every read that ended before it has been heard of. */
void engine_poll(struct engine *engine)
{
	struct array *array = &engine->array;
	u64 now_ns = engine_now_ns(engine);

	if (collect(engine)) {
		engine->failed = true;
		event_base_loopbreak(event_get_base(engine->timer));
		return;
	}
	if (now_ns / array->client.setup.round_ns > array->round)
		begin_round(engine, now_ns);
	now_ns = MIN(engine_now_ns(engine), (array->round + 1) * array->client.setup.round_ns - 1);
	admission_run(array->admission, now_ns);
	engine_set_timer(engine);
}

static void on_event(evutil_socket_t fd, short what, void *context)
{
	struct engine *engine = context;

	if (what & EV_TIMEOUT)
		engine->timer_ns = 0;
	engine_poll(engine);
}

static u32 link_kib(const struct engine *engine, u32 interface)
{
	return capacity_link_kib(engine->network.links[interface].mbit_per_s,
				 engine->array.store.array.geometry.round_ms);
}

struct engine *engine_new(const struct engine_setup *setup, const struct engine_settings *settings)
{
	struct engine *engine = allocate(1, sizeof(*engine));
	struct admission_setup policy = { &reads_ops, &engine->reads,
					  .margin_percent = setup->margin_percent };
	struct array *array = &engine->array;

	if (array_open(array, setup->state_dir, setup->pool_bytes, &policy)) {
		free(engine);
		return NULL;
	}
	engine->settings = settings;
	engine->reads = (struct reads){ array, setup->mender };
	network_find(&engine->network, settings);
	engine->last_interface = engine->network.count - 1;
	policy.capacity.nr_interfaces = engine->network.count;
	for (u32 i = 0; i < engine->network.count; i++)
		policy.capacity.network_kib[i] = link_kib(engine, i);
	array->opener = setup->opener;
	array->admission = admission_new(&policy);
	admission_set(array->admission, &settings->serving);
	array_follow(array);
	engine->on_round = setup->on_round;
	engine->kernel =
		event_new(setup->base, array->client.fd, EV_READ | EV_PERSIST, on_event, engine);
	engine->timer = evtimer_new(setup->base, on_event, engine);
	event_add(engine->kernel, NULL);
	return engine;
}

void engine_free(struct engine *engine)
{
	event_free(engine->kernel);
	event_free(engine->timer);
	typical_free(&engine->typical);
	admission_free(engine->array.admission);
	array_close(&engine->array);
	free(engine);
}

void engine_reload(struct engine *engine)
{
	admission_set(engine->array.admission, &engine->settings->serving);
	network_find(&engine->network, engine->settings);
	for (u32 i = 0; i < engine->network.count; i++)
		admission_set_link(engine->array.admission, i, link_kib(engine, i));
}

void engine_drain(struct engine *engine)
{
	engine->draining = true;
	admission_drain(engine->array.admission);
}
