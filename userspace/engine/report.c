// SPDX-License-Identifier: GPL-2.0
/* The engine's figures, added to the store's report. */
#include "base/unicode.h"
#include "engine/state.h"
#include "store/membership.h"
#include "store/report.h"

#define COMING_ROUNDS 32
#define LISTED_VIEWERS 50

static json_t *report_coming(const struct calendar *calendar, u32 disk)
{
	json_t *rounds = json_array();

	for (u64 round = calendar->now; round < calendar->now + COMING_ROUNDS; round++)
		json_array_append_new(rounds,
				      json_integer(calendar_disk_us(calendar, round, disk)));
	return rounds;
}

static void add_disk(struct array *array, u32 index, json_t *report)
{
	json_t *disk = report_find_disk(report, index);
	const struct calendar *calendar = array_calendar(array);
	const struct disk_speed *speed = admission_disk_speed(array->admission, index);
	const struct served_disk *served = &array->disks[index];
	struct exedra_disk_stats stats = {};

	if (served->kernel_index != NO_DISK)
		exedra_get_disk_stats(&array->client, served->kernel_index, &stats);
	if (calendar->now < served->trusted_round && store_device(&array->store, index)) {
		report_text(disk, "state", "rebuilding");
		report_advise(
			report,
			format_string("disk %u is going back into service: wait a few seconds",
				      index));
	}
	json_object_set_new(disk, "scheduled", json_boolean(stats.state & EXEDRA_DISK_SCHEDULED));
	report_number(disk, "capacity_us", calendar->capacity.disk_us[index]);
	report_number(disk, "reserved_now_us", calendar_disk_us(calendar, calendar->now, index));
	json_object_set_new(disk, "coming_us", report_coming(calendar, index));
	report_number(disk, "leased_us", admission_seats(array->admission)->leased_us[index]);
	report_number(disk, "reserved_us", speed->reserved_us);
	report_number(disk, "pace_percent", speed->percent);
	report_number(disk, "busy_us", stats.busy_ns / NS_PER_US);
	report_number(disk, "sweeps", stats.sweeps);
	report_number(disk, "overruns", stats.overruns);
	report_number(disk, "bytes_read", stats.bytes);
	report_number(disk, "errors", stats.errors);
}

static json_t *report_interfaces(const struct network *network, const struct calendar *calendar)
{
	json_t *interfaces = json_array();

	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++) {
		json_t *interface = json_object();

		report_text(interface, "name", network->links[i].name);
		report_number(interface, "mbit_per_s", network->links[i].mbit_per_s);
		report_number(interface, "reserved_now_bytes",
			      calendar_network_kib(calendar, calendar->now, i) * KIB);
		json_array_append_new(interfaces, interface);
	}
	return interfaces;
}

static bool is_asker(const struct viewer_report *viewer, const struct title_entry *entry, u64 asker)
{
	char *key = unicode_composed(entry->name);
	bool is = viewer->party == titles_party(asker, key, entry);

	free(key);
	return is;
}

/* Anyone may read this, so it names no client. */
static void add_viewers(struct admission *admission, u64 asker, json_t *node)
{
	static const char *const states[] = { [VIEWER_PLAYING] = "playing",
					      [VIEWER_PAUSED] = "paused",
					      [VIEWER_WAITING] = "waiting",
					      [VIEWER_LOOKING] = "probing",
					      [VIEWER_COPYING] = "copying" };
	struct viewer_report viewers[LISTED_VIEWERS];
	u32 count = admission_viewers(admission, viewers, LISTED_VIEWERS);
	json_t *list = json_array();

	for (u32 i = 0; i < MIN(count, LISTED_VIEWERS); i++) {
		const struct title_entry *entry = &title_of(viewers[i].title)->title.entry;
		json_t *report = json_object();

		report_text(report, "title", entry->name);
		report_text(report, "state", states[viewers[i].state]);
		json_object_set_new(report, "promised", json_boolean(viewers[i].promised));
		report_text(report, "via", viewers[i].patient ? "mount" : "http");
		report_number(report, "position_bytes", viewers[i].position);
		report_number(report, "bytes", entry->bytes);
		report_number(report, "idle_seconds", viewers[i].idle_ns / NS_PER_S);
		json_object_set_new(report, "own",
				    json_boolean(asker && is_asker(&viewers[i], entry, asker)));
		json_array_append_new(list, report);
	}
	json_object_set_new(node, "viewers", list);
	report_number(node, "viewers_total", count);
}

static struct headroom headroom_of(struct engine *engine)
{
	return typical_headroom(&engine->typical, &engine->array, engine->last_interface,
				engine->settings->serving.lookahead_rounds);
}

double engine_room(struct engine *engine)
{
	struct headroom room = headroom_of(engine);

	return (double)room.streams / MAX(room.streams_if_idle, 1);
}

static u64 pool_bytes(const struct array *array)
{
	return array->store.pool_bytes / BLOCK_BYTES * BLOCK_BYTES;
}

/* A new disk that the daemon has yet to open is being rebuilt all the same. */
static enum disk_condition condition_of(const struct array *array, u32 disk)
{
	const struct store *store = &array->store;

	if (!store_is_out(store, disk))
		return DISK_OK;
	return store_target(store, disk) || array->census.tasks[disk].attended ||
			       array->disks[disk].arrival.opening ?
		       DISK_REBUILDING :
		       DISK_FAILED;
}

void engine_health(const struct engine *engine, struct engine_health *health)
{
	const struct array *array = &engine->array;
	const struct store *store = &array->store;

	*health = (struct engine_health){ array->census.totals.damaged ? ARRAY_DAMAGED :
									 ARRAY_HEALTHY,
					  store->roster.nr_spares, array->census.totals.damaged };
	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		enum disk_condition condition = condition_of(array, disk);
		enum array_condition effect = condition == DISK_FAILED ? ARRAY_DEGRADED :
									 ARRAY_REBUILDING;

		health->disks[disk] = condition;
		if (condition == DISK_OK)
			continue;
		if (store_failures(store) ? membership_last_straw(store, disk, NULL) != NO_DISK :
					    condition == DISK_FAILED)
			effect = ARRAY_BROKEN;
		health->array = MAX(health->array, effect);
	}
}

struct engine_summary engine_summary(const struct engine *engine)
{
	const struct array *array = &engine->array;
	const struct admission_counters *counters = admission_counters(array->admission);

	return (struct engine_summary){
		.nr_disks = redundancy_members(&array->store.redundancy,
					       (struct disk_range){ 0, array->store.nr_disks }),
		.pool_bytes = pool_bytes(array),
		.round = array->round,
		.seats = seats_taken(admission_seats(array->admission)),
		.readers = counters->cursors - engine->patient_readers,
		.viewers_stalled = counters->viewers_stalled,
		.draining = engine->draining,
		.clerk_gone = engine->clerk.gone,
		.failed = engine->failed,
	};
}

static void add_room(struct engine *engine, json_t *report)
{
	struct headroom room = headroom_of(engine);
	json_t *fullness = json_object();
	double parts[RESOURCES];

	seats_fullness(admission_seats(engine->array.admission), parts);
	for (int i = RESOURCE_DISK; i < RESOURCES; i++)
		report_real(fullness, resource_names[i], parts[i]);
	report_number(report, "streams_headroom", room.streams);
	json_object_set_new(report, "fullness", fullness);
	report_text(report, "full_for_want_of", room.lacking ? resource_names[room.lacking] : NULL);
}

static void add_sessions(struct engine *engine, json_t *report)
{
	const struct admission_counters *counters = admission_counters(engine->array.admission);
	const struct seats *seats = admission_seats(engine->array.admission);

	report_number(report, "viewers_stalled", counters->viewers_stalled);
	report_real(report, "stall_seconds", (double)counters->stall_ns / NS_PER_S);
	report_number(report, "loop_delay_max_ms", engine->loop.delay_max_ns / NS_PER_MS);
	report_number(report, "catalogue_delay_ms", clerk_delay_ns(&engine->clerk) / NS_PER_MS);
	report_number(report, "seats", seats_taken(seats));
	report_number(report, "seats_awaited", seats->claimed[CLAIM_WAITING].count);
	report_number(report, "margin_percent", seats_disk_margin_percent(seats));
	report_number(report, "seats_sharing", seats->sharers);
	report_number(report, "bytes_shared", counters->borrowed_blocks * BLOCK_BYTES);
	report_number(report, "pool_resident_bytes", seats->resident_blocks * BLOCK_BYTES);
	report_number(report, "mount_readers_promised",
		      admission_patient_readers(engine->array.admission, true));
	report_number(report, "mount_readers_in_slack",
		      admission_patient_readers(engine->array.admission, false));
	report_number(report, "seeks", counters->seeks);
	report_number(report, "streams_active", admission_playing(engine->array.admission));
	add_room(engine, report);
	report_number(report, "streams_admitted", counters->admitted);
	report_number(report, "streams_refused", counters->refused + engine->unreadable);
	report_number(report, "streams_suspended", counters->suspended);
	report_number(report, "streams_failed", engine->readers_failed);
	report_number(report, "requests_limited", counters->limited);
	report_number(report, "probes", counters->small_ranges);
	report_number(report, "late_rounds", counters->late_rounds);
	report_number(report, "responses", counters->cursors);
}

json_t *engine_report(struct engine *engine, u64 asker)
{
	struct array *array = &engine->array;
	const struct calendar *calendar = array_calendar(array);
	json_t *report = report_array(&array->store, &array->census);

	json_object_set_new(report, "serving", json_true());
	json_object_set_new(report, "draining", json_boolean(engine->draining));
	json_object_set_new(report, "parity_ready", json_boolean(array_can_have_parity(array)));
	add_sessions(engine, report);
	report_number(report, "reads_retried", engine->reads.retried);
	report_number(report, "reads_rebuilt", admission_counters(array->admission)->remade_reads);
	report_real(report, "rebuild_part",
		    seats_rebuild_part(admission_seats(array->admission)) /
			    MAX(array_rebuilds(array), 1));
	report_number(report, "bytes_sent", engine->bytes_sent);
	report_number(report, "checksum_us", engine->reads.checksum_ns / NS_PER_US);
	report_number(report, "round", calendar->now);
	report_number(report, "pool_bytes", pool_bytes(array));
	report_number(report, "pool_reserved_now_bytes",
		      calendar_buffer_blocks(calendar, calendar->now) * BLOCK_BYTES);
	json_object_set_new(report, "interfaces", report_interfaces(&engine->network, calendar));
	for (u32 i = 0; i < array->store.nr_disks; i++)
		if (!store_is_gone(&array->store, i))
			add_disk(array, i, report);
	add_viewers(array->admission, asker, report);
	recordings_report(&engine->recordings, report);
	return report;
}
