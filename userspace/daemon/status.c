// SPDX-License-Identifier: GPL-2.0
/* /status.json: the store's report, with what only the daemon knows. */
#include "http/body.h"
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

static void add_disk(struct server *server, u32 index, json_t *disk)
{
	const struct calendar *calendar = &server->calendar;
	const struct served_disk *served = &server->disks[index];
	struct exedra_disk_stats stats = {};

	if (served->kernel_index != NO_DISK)
		exedra_get_disk_stats(&server->client, served->kernel_index, &stats);
	if (calendar->now < served->health.trusted_round && store_device(&server->store, index))
		report_text(disk, "state", "rebuilding");
	json_object_set_new(disk, "scheduled", json_boolean(stats.state & EXEDRA_DISK_SCHEDULED));
	report_number(disk, "capacity_us", calendar->capacity.disk_us[index]);
	report_number(disk, "reserved_now_us", calendar_disk_us(calendar, calendar->now, index));
	json_object_set_new(disk, "coming_us", report_coming(calendar, index));
	report_number(disk, "reserved_us", served->pace.reserved_us);
	report_number(disk, "pace_percent", served->pace.percent);
	report_number(disk, "busy_us", stats.busy_ns / NS_PER_US);
	report_number(disk, "sweeps", stats.sweeps);
	report_number(disk, "overruns", stats.overruns);
	report_number(disk, "bytes_read", stats.bytes);
	report_number(disk, "errors", stats.errors);
}

static json_t *report_interfaces(const struct server *server)
{
	const struct calendar *calendar = &server->calendar;
	json_t *interfaces = json_array();

	for (u32 i = 0; i < calendar->capacity.nr_interfaces; i++) {
		json_t *interface = json_object();

		report_text(interface, "name", server->links[i].name);
		report_number(interface, "mbit_per_s", server->links[i].mbit_per_s);
		report_number(interface, "reserved_now_bytes",
			      calendar_network_kib(calendar, calendar->now, i) * KIB);
		json_array_append_new(interfaces, interface);
	}
	return interfaces;
}

static const char *state_of(const struct viewer *viewer)
{
	if (!viewer->stream)
		return viewer->wants_resume ? "waiting" : "paused";
	return viewer->rest.probe ? "probing" : "playing";
}

/* Anyone may read this, so it names no client. */
static json_t *report_viewers(const struct server *server)
{
	json_t *viewers = json_array();
	const struct viewer *viewer;

	TAILQ_FOREACH(viewer, &server->viewers, link) {
		const struct title_entry *entry = &viewer->rest.title->title.entry;
		json_t *report = json_object();

		report_text(report, "title", entry->name);
		report_text(report, "state", state_of(viewer));
		report_number(report, "position_bytes", viewer->rest.first_byte);
		report_number(report, "bytes", entry->bytes);
		json_array_append_new(viewers, report);
		if (json_array_size(viewers) == LISTED_VIEWERS)
			break;
	}
	return viewers;
}

json_t *status_report(struct server *server)
{
	const struct counters *counters = &server->counters;
	const struct calendar *calendar = &server->calendar;
	json_t *report = report_array(&server->store, &server->totals);

	if (!report)
		return NULL;
	json_object_set_new(report, "serving", json_true());
	json_object_set_new(report, "draining", json_boolean(server->draining));
	report_number(report, "streams_active", counters->active);
	report_number(report, "streams_headroom", room_estimate(server).streams);
	report_number(report, "streams_admitted", counters->admitted);
	report_number(report, "streams_refused", counters->refused);
	report_number(report, "streams_suspended", counters->suspended);
	report_number(report, "streams_failed", counters->failed);
	report_number(report, "requests_limited", counters->limited);
	report_number(report, "connections_refused", counters->connections_refused);
	report_number(report, "connections_limit", server->listener.limit);
	report_number(report, "probes", counters->probes);
	report_number(report, "late_rounds", counters->late_rounds);
	report_number(report, "reads_retried", counters->reads_retried);
	report_number(report, "bytes_sent", counters->bytes_sent);
	report_number(report, "checksum_us", counters->checksum_ns / NS_PER_US);
	report_number(report, "round", calendar->now);
	report_number(report, "pool_bytes", calendar->capacity.buffer_blocks * BLOCK_BYTES);
	report_number(report, "pool_reserved_now_bytes",
		      calendar_buffer_blocks(calendar, calendar->now) * BLOCK_BYTES);
	json_object_set_new(report, "interfaces", report_interfaces(server));
	for (u32 i = 0; i < server->store.nr_disks; i++)
		add_disk(server, i, json_array_get(json_object_get(report, "disks"), i));
	report_number(report, "responses", server->nr_viewers);
	json_object_set_new(report, "viewers", report_viewers(server));
	return report;
}

char *status_text(struct server *server)
{
	json_t *report = status_report(server);
	char *text = report ? json_dumps(report, 0) : NULL;

	json_decref(report);
	return text;
}
