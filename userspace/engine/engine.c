// SPDX-License-Identifier: GPL-2.0
/* Starting and stopping the engine, and following the module: its finished reads, and its clock. */
#include "engine/arrivals.h"
#include "engine/errands.h"
#include "engine/health.h"
#include "engine/state.h"

/* Each is checksummed, and may be many megabytes. */
#define EVENTS_AT_ONCE 16

static void measure_disk(struct array *array, u32 disk)
{
	struct disk_speed *speed = admission_disk_speed(array->admission, disk);
	const struct served_disk *served = &array->disks[disk];
	bool was_slow = speed->percent > 100;
	struct exedra_disk_stats stats;

	if (served->kernel_index == NO_DISK ||
	    exedra_get_disk_stats(&array->client, served->kernel_index, &stats))
		return;
	disk_speed_measure(speed, stats.busy_ns / NS_PER_US, served->health.state == HEALTH_SOUND,
			   array->round, array->store.array.geometry.round_ms);
	if (speed->percent > 100 && !was_slow)
		notice("disk %u takes %u%% of its reserved time, and gets fewer viewers; see 'exedra calibrate'",
		       disk, speed->percent);
	else if (speed->percent <= 100 && was_slow)
		notice("disk %u is no longer held back", disk);
}

static u32 link_kib(const struct engine *engine, u32 interface)
{
	return capacity_link_kib(engine->network.links[interface].mbit_per_s,
				 engine->array.store.array.geometry.round_ms);
}

static void set_links(struct engine *engine)
{
	for (u32 i = 0; i < engine->network.count; i++)
		admission_set_link(engine->array.admission, i, link_kib(engine, i));
}

void engine_take_census(struct engine *engine, const struct answer *answer)
{
	const struct census *census = answer->data;
	bool failed = answer->found < 0 || array_follow(&engine->array, census);

	if (failed && !engine->census_failed)
		notice("%s", error_message());
	engine->census_failed = failed;
	if (failed)
		return;
	arrivals_follow(&engine->array);
	typical_set(&engine->typical, answer->found,
		    (const u8 *)answer->data + census_bytes(census),
		    answer->bytes - census_bytes(census));
	engine_set_timer(engine);
}

static void on_census(void *context, const struct answer *answer)
{
	struct engine *engine = context;

	engine->census_query = NULL;
	engine_take_census(engine, answer);
}

void engine_ask_census(struct engine *engine)
{
	const struct question question = { QUESTION_CENSUS, .id = engine->typical.id };

	engine->census_query = clerk_ask(&engine->clerk, &question, on_census, engine);
}

static void follow_period(struct engine *engine)
{
	const struct array *array = &engine->array;
	u64 period_ns = engine->settings->rezone_s * NS_PER_S;

	if (!period_ns ||
	    (array->round - engine->period_round) * array->client.setup.round_ns < period_ns)
		return;
	engine->period_round = array->round;
	errands_end_period(&engine->reads.mender, &engine->turnout);
}

/* Admission comes after health, so that it begins the round knowing which disks are out. */
static void begin_round(struct engine *engine, u64 now_ns)
{
	struct array *array = &engine->array;

	array->round = now_ns / array->client.setup.round_ns;
	health_begin_round(array);
	array_begin_round(array);
	admission_run(array->admission, now_ns);
	for (u32 i = 0; i < array->store.nr_disks; i++)
		measure_disk(array, i);
	arrivals_follow(array);
	errands_begin_round(&engine->reads.mender, array, engine->settings->spare_delay_s);
	follow_period(engine);
	network_begin_round(&engine->network);
	set_links(engine);
	if (!engine->census_query)
		engine_ask_census(engine);
	event_active(engine->on_round, 0, 0);
}

/*
 * Returns the time up to which every read that has ended has been heard of, or zero with a message.
 * No stream is closed while events are in hand, so every cookie is alive.
 */
static u64 collect(struct engine *engine)
{
	struct exedra_event events[EVENTS_AT_ONCE];
	struct array *array = &engine->array;
	u64 start_ns = monotonic_ns(), round;
	int count;

	do {
		count = exedra_collect(&array->client, events, ARRAY_SIZE(events), &round);
		if (count < 0) {
			error_set("the module cannot report events: %m");
			return 0;
		}
		for (int i = 0; i < count; i++) {
			if (events[i].stream == array->health_stream)
				health_checked(array, &events[i]);
			else
				reads_arrived(&engine->reads, &events[i]);
		}
	} while (count == ARRAY_SIZE(events) && monotonic_ns() < start_ns + SLICE_NS);
	return count == ARRAY_SIZE(events) ? MIN(events[count - 1].done_ns, start_ns) : start_ns;
}

/* It is only ever brought forward, since adding a timer that has fired would take its turn away. */
void engine_set_timer(struct engine *engine)
{
	u64 next_ns = admission_next_ns(engine->array.admission), now_ns, wait_us;

	if (next_ns >= engine->timer_ns)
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
	u64 now_ns = engine_now_ns(engine), heard_ns = collect(engine);

	if (!heard_ns) {
		engine->failed = true;
		event_base_loopbreak(event_get_base(engine->timer));
		return;
	}
	if (MIN(now_ns, array_time_ns(array, heard_ns)) / array->client.setup.round_ns >
	    array->round)
		begin_round(engine, now_ns);
	now_ns = MIN(engine_now_ns(engine), (array->round + 1) * array->client.setup.round_ns - 1);
	admission_run(array->admission, now_ns);
	engine_set_timer(engine);
}

static void on_event(evutil_socket_t fd, short what, void *context)
{
	struct engine *engine = context;

	if (what & EV_TIMEOUT) {
		loop_note_wait(&engine->loop, engine->timer_ns, engine_now_ns(engine));
		engine->timer_ns = UINT64_MAX;
	}
	engine_poll(engine);
}

static void start_events(struct engine *engine, const struct engine_setup *setup)
{
	loop_init(&engine->loop, setup->base);
	engine->on_round = setup->on_round;
	engine->kernel = event_new(setup->base, engine->array.client.fd, EV_READ | EV_PERSIST,
				   on_event, engine);
	engine->timer = evtimer_new(setup->base, on_event, engine);
	engine->timer_ns = UINT64_MAX;
	event_priority_set(engine->kernel, PRIORITY_PRESSING);
	event_priority_set(engine->timer, PRIORITY_PRESSING);
	event_add(engine->kernel, NULL);
	arrivals_start(&engine->array, setup->base, setup->opener);
	engine_ask_census(engine);
}

struct engine *engine_new(const struct engine_setup *setup, const struct engine_settings *settings)
{
	struct engine *engine = allocate(1, sizeof(*engine));
	struct admission_setup policy = {
		&reads_ops, &engine->reads, .margin_percent = setup->margin_percent,
		.costing.accounting = setup->exact ? ACCOUNTING_EXACT : ACCOUNTING_STATISTICAL,
		.sharing = setup->sharing
	};
	struct array *array = &engine->array;

	if (array_open(array, setup->state_dir, setup->pool_bytes, &policy)) {
		free(engine);
		return NULL;
	}
	if (clerk_start(&engine->clerk, setup->base, setup->clerk, array->store.locks)) {
		array_close(array);
		free(engine);
		return NULL;
	}
	store_leave_catalogue(&array->store);
	engine->titles.clerk = &engine->clerk;
	engine->titles.store = &array->store;
	engine->settings = settings;
	engine->reads =
		(struct reads){ array, setup->mender, crew_new(setup->threads, "exedrad-send") };
	network_init(&engine->network, settings);
	engine->last_interface = engine->network.count - 1;
	policy.capacity.nr_interfaces = engine->network.count;
	for (u32 i = 0; i < engine->network.count; i++)
		policy.capacity.network_kib[i] = link_kib(engine, i);
	array->admission = admission_new(&policy);
	admission_set(array->admission, &settings->serving);
	array_begin_round(array);
	start_events(engine, setup);
	return engine;
}

void engine_free(struct engine *engine)
{
	while (!LIST_EMPTY(&engine->inquiries))
		engine_abandon(LIST_FIRST(&engine->inquiries));
	event_free(engine->kernel);
	event_free(engine->timer);
	typical_free(&engine->typical);
	admission_free(engine->array.admission);
	clerk_stop(&engine->clerk);
	titles_free(&engine->titles);
	recordings_free(&engine->recordings);
	arrivals_stop(&engine->array);
	network_free(&engine->network);
	crew_free(engine->reads.crew);
	loop_free(&engine->loop);
	array_close(&engine->array);
	free(engine);
}

void engine_reload(struct engine *engine)
{
	admission_set(engine->array.admission, &engine->settings->serving);
	network_reload(&engine->network);
	set_links(engine);
}

void engine_drain(struct engine *engine)
{
	engine->draining = true;
	admission_drain(engine->array.admission);
}
